"""The pipeline to beat: RootSIFT, models from renders, FLANN, a ratio test and PoseLib.

It also runs as a whole command, which prints a line of JSON for each image of a BOP scene:

    python -m benchmarks.baseline SCENE MESH_IN_MILLIMETRES...
"""

import argparse
import hashlib
import json
from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from pathlib import Path

import cv2
import numpy as np

from benchmarks.cache import cached
from benchmarks.pnp import Detection, detections, solve_poselib
from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.sphere import even_directions
from mopg_ros.io.scene import read_scene

MAKERS = ("benchmarks/baseline.py", "benchmarks/pnp.py", "mopg_ros/vision/render.py")
_RENDERS = 60
_RENDER_CAMERA = Camera(np.array([[1200, 0, 255.5], [0, 1200, 255.5], [0, 0, 1]]), 512, 512)
_RANGE_IN_DIAMETERS = 2.6
_RATIO = 0.8
_ELSEWHERE = 0.004
_CANDIDATES = 8
_KD_TREES = {"algorithm": 1, "trees": 4}
_SEARCH = {"checks": 32}
# Unbounded, PoseLib spends most of an image's time on the models that are not in it.
_SOLVE = partial(solve_poselib, max_iterations=10_000)
_THREADS = 2
_MARGIN = 16


class Baseline:
    def __init__(self, meshes: Sequence[Path]) -> None:
        self._models = [_model(mesh) for mesh in meshes]
        cv2.setRNGSeed(0)
        self._indices = [cv2.flann_Index(m["descriptors"], _KD_TREES) for m in self._models]

    def detect(self, gray: Array, matrix: Array) -> list[tuple[int, Detection]]:
        """Each object found, with the number of its mesh."""
        pixels, descriptors = _root_sift(gray)
        search = partial(self._search, pixels, descriptors, matrix)
        with ThreadPoolExecutor(_THREADS) as pool:
            results = list(pool.map(search, range(len(self._models) if len(pixels) else 0)))
        return [(number, found) for number, copies in enumerate(results) for found in copies]

    def _search(
        self, pixels: Array, descriptors: Array, matrix: Array, number: int
    ) -> list[Detection]:
        rows, squares = self._indices[number].knnSearch(descriptors, _CANDIDATES, params=_SEARCH)
        points = self._models[number]["points"][rows]
        elsewhere = np.linalg.norm(points - points[:, :1], axis=2) > _ELSEWHERE
        # Where all candidates show one spot, the last is a bound on the best from elsewhere.
        rivals = np.where(elsewhere, squares, squares[:, -1:]).min(axis=1)
        passed = squares[:, 0] < _RATIO**2 * rivals
        return list(detections(_SOLVE, pixels[passed], points[passed, 0], matrix))


def _root_sift(gray: Array) -> tuple[Array, Array]:
    sift = cv2.SIFT_create(contrastThreshold=0.02, enable_precise_upscale=True)
    keypoints, descriptors = sift.detectAndCompute(gray, None)
    if not keypoints:
        return np.zeros((0, 2)), np.zeros((0, 128), np.float32)
    roots = np.sqrt(descriptors / np.maximum(descriptors.sum(axis=1, keepdims=True), 1))
    return np.asarray(cv2.KeyPoint.convert(keypoints), float), roots


def _model(mesh: Path) -> dict[str, Array]:
    key = hashlib.sha256(mesh.read_bytes()).hexdigest()[:16]
    return cached(f"baseline/{key}", MAKERS, lambda: _render_model(mesh))


def _render_model(path: Path) -> dict[str, Array]:
    # Imported here so that the command, when it is timed, does not pay for loading Numba.
    from mopg_ros.io.meshes import load_mesh
    from mopg_ros.vision.render import look_at, render

    mesh = load_mesh(path, "mm")
    centre, diameter = mesh.bounds.mean(axis=0), np.linalg.norm(np.ptp(mesh.bounds, axis=0))
    points, descriptors = [], []
    for direction in even_directions(_RENDERS):
        T_model_camera = look_at(centre + direction * diameter * _RANGE_IN_DIAMETERS, centre)
        image, depth = render([(mesh, np.linalg.inv(T_model_camera))], _RENDER_CAMERA)
        x, y, width, height = cv2.boundingRect((depth > 0).astype(np.uint8))
        left, top = max(x - _MARGIN, 0), max(y - _MARGIN, 0)
        crop = image[top : y + height + _MARGIN, left : x + width + _MARGIN]
        pixels, roots = _root_sift(cv2.cvtColor(crop, cv2.COLOR_RGB2GRAY))
        pixels += (left, top)
        columns, rows = np.rint(pixels).astype(int).T
        depths = depth[rows, columns]
        seen = np.column_stack([_RENDER_CAMERA.normalize(pixels) * depths[:, None], depths])
        points.append(seen[depths > 0] @ T_model_camera[:3, :3].T + T_model_camera[:3, 3])
        descriptors.append(roots[depths > 0])
    return {"points": np.concatenate(points), "descriptors": np.concatenate(descriptors)}


def main() -> None:
    parser = argparse.ArgumentParser(
        description="Find meshes in a BOP scene with SIFT and PoseLib."
    )
    parser.add_argument("scene", type=Path)
    parser.add_argument("meshes", type=Path, nargs="+", help="textured, in millimetres")
    arguments = parser.parse_args()
    baseline = Baseline(arguments.meshes)
    for frame in read_scene(arguments.scene, use_depth=False):
        objects = [
            {
                "model": arguments.meshes[n].stem,
                "T_camera_model": d.pose.tolist(),
                "inliers": d.inliers,
            }
            for n, d in baseline.detect(frame.gray, frame.camera.matrix)
        ]
        print(json.dumps({"image": frame.image_id, "objects": objects}), flush=True)


if __name__ == "__main__":
    main()

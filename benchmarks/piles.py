"""Rendered clutter with real textures: piles of scanned groceries, under light that the estimator
knows nothing of, with look-alikes among them and a depth camera's flaws."""

from dataclasses import replace
from functools import cache, partial

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.cache import cached
from benchmarks.datasets import Photograph, meshes_of, models_of
from benchmarks.rendered_views import clutter
from benchmarks.scoring import Truth
from benchmarks.stored_features import cached_features
from examples.stereo_camera import StereoCamera
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.meshes import load_mesh
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.render import render
from mopg_ros.vision.shrinking import within
from test import phone
from test.simulation import rigid, viewpoint

FIRST_SEED = 1000
"""Coefficients were fitted on seeds below it."""
CAMERA = Camera.centred(900, 800, 600)
_KNOWN, _STRANGERS, _LEAST_VISIBLE = 5, 4, 0.25


@cache
def light_meshes(dataset: str):
    """With smaller textures, to spare memory."""
    meshes = {number: load_mesh(path, "mm") for number, path in meshes_of(dataset).items()}
    return {
        number: replace(mesh, textures=tuple(within(t, 1024) for t in mesh.textures))
        for number, mesh in meshes.items()
    }


def pile(dataset: str, seed: int, depth: bool) -> tuple[Photograph, list[Truth]]:
    """With the objects of which a quarter shows as its truths; and the others."""
    scene, numbers, rng = _arranged(dataset, seed)
    arrays = cached(
        f"piles/{dataset}/{seed}/visible",
        ("benchmarks.piles",),
        partial(_visible, scene, len(numbers)),
    )
    detect = partial(_detect, scene, rng, depth)
    features = cached_features(f"piles/{dataset}/{seed}/{depth}", ("benchmarks.piles",), detect)
    models = _models(dataset)
    truths = [
        Truth.of(models[n], _nearest_rigid(pose, models[n]))
        for n, (_, pose) in zip(numbers, scene, strict=False)
    ]
    shown = arrays["shares"] > _LEAST_VISIBLE
    return (
        Photograph(str(seed), features, [t for t, seen in zip(truths, shown, strict=True) if seen]),
        [t for t, seen in zip(truths, shown, strict=True) if not seen],
    )


_models = cache(models_of)


def _arranged(dataset: str, seed: int):
    """Each mesh with its T_camera_model, the known ones first; and their numbers."""
    rng, own = np.random.default_rng(seed), light_meshes(dataset)
    others = list(light_meshes("hope" if dataset == "ycbv" else "ycbv").values())
    numbers = rng.choice(list(own), _KNOWN).tolist()
    meshes = [own[n] for n in numbers] + [
        others[k] for k in rng.choice(len(others), _STRANGERS - 1)
    ]
    meshes.append(_look_alike(own[rng.choice(list(own))], rng))
    eye = np.linalg.inv(viewpoint(0, rng.uniform(0.3, 1.1), rng.uniform(0.65, 1.0), (0, 0, 0.05)))
    scene, taken = [], []
    for mesh in meshes:
        turn = (
            Rotation.from_rotvec([0, 0, rng.uniform(0, 7)])
            * Rotation.create_group("O")[rng.integers(24)]
        )
        turn = Rotation.from_rotvec(rng.normal(0, 0.25 * (rng.random() < 0.3), 3)) * turn
        pose = phone.standing(mesh, turn.as_rotvec())
        reach = 0.4 * np.linalg.norm(np.ptp(mesh.vertices @ pose[:2, :3].T, axis=0))
        for spread in np.linspace(0.08, 0.3, 100):
            place = rng.uniform(-spread, spread, 2)
            if all(np.linalg.norm(place - other) > reach + room for other, room in taken):
                break
        taken.append((place, reach))
        strain = np.eye(4)
        strain[:3, :3] += np.diag(rng.normal(0, 0.005, 3) + rng.normal(0, 0.005))
        strain[:3, 3] = mesh.bounds.mean(axis=0) - strain[:3, :3] @ mesh.bounds.mean(axis=0)
        scene.append((mesh, eye @ rigid(position=(*place, 0)) @ pose @ strain))
    return [*scene, (phone.flat(clutter(rng) // 2 + 50, 1.6, 1.6, 0.0), eye)], numbers, rng


def _look_alike(mesh, rng):
    """Another product of the same maker: other proportions, and half of the print in common."""
    textures = []
    for texture in mesh.textures:
        kept = (
            cv2.resize(rng.normal(size=(6, 6)), texture.shape[1::-1], interpolation=cv2.INTER_CUBIC)
            > 0.3
        )
        textures.append(np.where(kept[..., None], texture, np.roll(texture[::-1], 1, axis=2)))
    return replace(
        mesh, vertices=mesh.vertices * rng.permutation([0.75, 1.0, 1.25]), textures=tuple(textures)
    )


def _nearest_rigid(pose, model):
    rigid_pose = np.eye(4)
    rigid_pose[:3, :3] = Rotation.from_matrix(pose[:3, :3]).as_matrix()
    rigid_pose[:3, 3] = pose[:3, 3] + (pose - rigid_pose)[:3, :3] @ model.centre
    return rigid_pose


def _visible(scene, count: int):
    small, wide = Camera.centred(225, 200, 150), Camera.centred(225, 400, 350)
    whole, alone = render(scene, small)[1], [render([item], wide)[1] for item in scene[:count]]
    return {
        "shares": np.array(
            [
                np.sum((d[100:250, 100:300] > 0) & (np.abs(d[100:250, 100:300] - whole) < 0.002))
                / np.sum(d > 0)
                for d in alone
            ]
        )
    }


def _detect(scene, rng, depth: bool):
    true = Camera.centred(CAMERA.focal * rng.normal(1, 0.005), CAMERA.width, CAMERA.height)
    albedo, distances = render(scene, true)
    rgb = lit(albedo, np.where(distances > 0, distances, 3.0), rng)
    gray = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
    sensed = _sensed(distances, rng, albedo) if depth else None
    return Detector().detect(gray, CAMERA, 0.0, sensed, rgb=rgb)


def smooth_noise(rng, cells: int):
    return cv2.resize(
        rng.normal(size=(3 * cells, 4 * cells)),
        (CAMERA.width, CAMERA.height),
        interpolation=cv2.INTER_CUBIC,
    )


def lit(albedo, distances, rng):
    """A lamp with glare, cast shadows, a colour cast, a tone curve, blur and noise."""
    down, across = np.gradient(cv2.GaussianBlur(distances, (0, 0), 1.0))
    normals = np.dstack([across, down, -distances / CAMERA.focal])
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    lamp = np.append(rng.normal(0, 0.6, 2), -1)
    facing = (normals @ lamp / np.linalg.norm(lamp)).clip(0)
    shadows = 1 - 0.5 * (8 * (smooth_noise(rng, 2) - 0.6)).clip(0, 1)
    light = (
        ((0.35 + 0.8 * facing) * shadows)[..., None]
        * rng.uniform(0.8, 1.2, 3)
        * rng.uniform(0.4, 1.4)
    )
    rgb = (
        albedo / 255 * light + (rng.uniform(0, 0.7) * facing**40)[..., None] + rng.uniform(0, 0.08)
    )
    rgb = cv2.GaussianBlur(
        255 * rgb.clip(0, 1) ** rng.uniform(0.7, 1.2), (0, 0), rng.uniform(0.6, 1.3)
    )
    return (rgb + rng.normal(0, rng.uniform(2, 6), rgb.shape)).clip(0, 255).astype(np.uint8)


def _sensed(distances, rng, albedo=None):
    """Through some stereo camera, with a bias."""
    depth = StereoCamera.drawn(rng).depth(distances, CAMERA.focal, rng, albedo)
    return (depth * np.float32(rng.normal(1, 0.003))).round(3)

"""Two seconds of rendered 640x480 video, from a camera that circles objects in clutter."""

import itertools
import json
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.cache import cached
from benchmarks.datasets import meshes_of, model_of
from benchmarks.rendered_views import clutter, through_lens
from benchmarks.scoring import Truth
from mopg_ros._common import Array
from mopg_ros.estimator import Estimator, Features, ObjectEstimate, ObjectModel
from mopg_ros.io.meshes import load_mesh
from mopg_ros.vision.detector import Detector, DetectorSettings
from mopg_ros.vision.render import render
from test.scenes import bop_pose
from test.simulation import VGA, rigid, viewpoint

RATE, FRAMES = 30, 60
_AZIMUTHS, _ELEVATION, _RANGE = np.radians([-15, 15]), np.radians(20), 0.65


class Step(NamedTuple):
    features: Features
    T_world_camera: Array
    objects: list[ObjectEstimate]


def detect_for(estimator, detector, gray, camera, stamp, depth=None, rgb=None, name="") -> Features:
    """With the estimator's advice, as the nodes and the commands do it."""
    attention, wanted = estimator.attention(name), estimator.keypoint_regions(name)
    return detector.detect(gray, camera, stamp, depth, attention, rgb, keypoint_regions=wanted)


class Footage:
    def __init__(self, dataset: str, places: Mapping[int, Array]) -> None:
        """`places` gives T_world_model by object id."""
        self.dataset, self.places = dataset, places
        self.models: dict[int, ObjectModel] = {i: model_of(dataset, i) for i in places}
        self.truths = [Truth.of(self.models[i], place) for i, place in places.items()]
        self.cameras = [viewpoint(a, _ELEVATION, _RANGE) for a in np.linspace(*_AZIMUTHS, FRAMES)]
        name = f"footage/{dataset}-{len(places)}"
        self.images = cached(name, ("benchmarks.footage",), self._render)["images"]

    @classmethod
    def of_one(cls) -> "Footage":
        """The YCB cracker box."""
        return cls("ycbv", {2: rigid((0, 0, 0.5))})

    @classmethod
    def of_five(cls) -> "Footage":
        """YCB cans and boxes, some showing little but small print."""
        spots = {2: (-0.2, 0.0), 3: (0.2, 0.0), 1: (0.0, -0.08), 4: (-0.05, 0.1), 9: (0.06, 0.1)}
        return cls("ycbv", {i: rigid((0, 0, 0.3), (-0.05, *spot)) for i, spot in spots.items()})

    def forth_and_back(self) -> list[tuple[Array, Array]]:
        """Each image with its T_world_camera, in an order that can go round."""
        views = list(zip(self.images, self.cameras, strict=True))
        return views + views[::-1]

    def still(self, count: int, rng: np.random.Generator) -> list[tuple[Array, Array]]:
        """The first of those so many times, each with noise of its own."""
        noises = rng.normal(0, 2, (count, *self.images[0].shape))
        images = (self.images[0] + noises).clip(0, 255).astype(np.uint8)
        return [(image, self.cameras[0]) for image in images]

    def follow(
        self, estimator: Estimator, count: int = FRAMES, settings: DetectorSettings | None = None
    ) -> Iterator[Step]:
        """The whole path for so many frames, playing forth and back."""
        detector = Detector(settings)
        for number, (image, camera) in zip(range(count), itertools.cycle(self.forth_and_back())):
            stamp = number / RATE
            features = detect_for(estimator, detector, image, VGA, stamp)
            yield Step(features, camera, estimator.update(features, stamp, camera))

    def write(self, folder: Path) -> Path:
        """As a BOP scene."""
        (folder / "gray").mkdir(parents=True)
        cameras, truths = {}, {}
        for i, T_camera_world in enumerate(np.linalg.inv(self.cameras)):
            cv2.imwrite(str(folder / "gray" / f"{i:06d}.png"), self.images[i])
            cameras[i] = {"cam_K": VGA.matrix.ravel().tolist(), **bop_pose(T_camera_world, "w2c")}
            truths[i] = [
                {"obj_id": obj_id, **bop_pose(T_camera_world @ place, "m2c")}
                for obj_id, place in self.places.items()
            ]
        (folder / "scene_camera.json").write_text(json.dumps(cameras))
        (folder / "scene_gt.json").write_text(json.dumps(truths))
        return folder

    def _render(self) -> dict[str, Array]:
        rng = np.random.default_rng(0)
        meshes = {i: load_mesh(meshes_of(self.dataset)[i], "mm") for i in self.places}
        background, images = clutter(rng), []
        for T_camera_world in np.linalg.inv(self.cameras):
            scene = [(meshes[i], T_camera_world @ place) for i, place in self.places.items()]
            images.append(through_lens(render(scene, VGA, background)[0], 1.0, rng))
        return {"images": np.array(images)}

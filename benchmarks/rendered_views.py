"""Rendered images from a camera that circles an object, with a real robot's errors."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.stored_features import cached_features
from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import Features
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import render
from test.simulation import VGA, Errors, orbit, rigid

VIEWS = 6
_ERRORS = Errors()
_LENS_BLUR, _SENSOR_NOISE = 0.6, 3.0


class TrueView(NamedTuple):
    """One view as it really is."""

    camera: Camera
    scale: float
    T_camera_object: Array
    T_world_camera: Array
    """As the robot believes it to be."""


def plan(seed: int) -> tuple[Array, list[TrueView]]:
    """T_world_object and the views of one run, which share their focal and scale errors."""
    rng = np.random.default_rng(seed)
    T_world_object = rigid((0, 0, rng.uniform(-np.pi, np.pi)), rng.uniform(-0.5, 0.5, 3))
    zoom, scale = 1 + rng.normal(0, [_ERRORS.focal, _ERRORS.scale])
    camera = replace(VGA, matrix=VGA.matrix @ np.diag([zoom, zoom, 1]))
    planned = []
    for T_world_camera in orbit(rng, VIEWS, (0.6, 0.9), T_world_object[:3, 3]):
        slip = rigid(*rng.normal(0, [[_ERRORS.camera_rotation], [_ERRORS.camera_position]], (2, 3)))
        T_camera_object = np.linalg.inv(T_world_camera) @ T_world_object
        planned.append(TrueView(camera, scale, T_camera_object, T_world_camera @ slip))
    return T_world_object, planned


def views(name: str, mesh: TexturedMesh, seed: int) -> Iterator[tuple[Features, Array]]:
    """The features of each view of a run, with the nominal calibration, and its T_world_camera."""
    makers = ("benchmarks.rendered_views", "mopg_ros.io.meshes")
    for index, view in enumerate(plan(seed)[1]):
        detect = partial(_detect, mesh, view, np.random.default_rng([seed, index]))
        yield (
            cached_features(f"rendered/{name}/{seed}/{index}", makers, detect),
            view.T_world_camera,
        )


def photograph(mesh: TexturedMesh, view: TrueView, rng: np.random.Generator) -> Array:
    """A grey image over clutter, with its own exposure."""
    scaled = view.T_camera_object @ np.diag([view.scale] * 3 + [1])
    image, _ = render([(mesh, scaled)], view.camera, clutter(rng))
    return through_lens(image, rng.uniform(0.7, 1.1), rng)


def through_lens(rgb: Array, exposure: float, rng: np.random.Generator) -> Array:
    """A render in grey, with lens blur and sensor noise."""
    gray = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY) * float(exposure)
    gray = cv2.GaussianBlur(gray, (0, 0), _LENS_BLUR) + rng.normal(0, _SENSOR_NOISE, gray.shape)
    return np.rint(gray).clip(0, 255).astype(np.uint8)


def _detect(mesh: TexturedMesh, view: TrueView, rng: np.random.Generator) -> Features:
    return Detector().detect(photograph(mesh, view, rng), VGA)


def clutter(rng: np.random.Generator) -> Array:
    """Blotches of every size, with lettering on them."""
    size = (VGA.width, VGA.height)
    layers = [rng.normal(0, 22, (3 * cells, 4 * cells, 3)) for cells in (2, 5, 12, 30)]
    blotches = sum(cv2.resize(layer, size, interpolation=cv2.INTER_CUBIC) for layer in layers)
    image = (120 + blotches).clip(0, 255).astype(np.uint8)
    for _ in range(30):
        word = "".join(map(chr, rng.integers(ord("A"), ord("Z") + 1, 4)))
        corner, colour = rng.integers(0, size).tolist(), rng.integers(0, 256, 3).tolist()
        cv2.putText(image, word, corner, cv2.FONT_HERSHEY_DUPLEX, rng.uniform(0.4, 1.5), colour, 2)
    return image

"""The demo's world: a carton on a table, and a camera that closes in on it along an arc."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.vision.carton import carton_mesh, demo_carton, face_size
from mopg_ros.vision.faces import FACES
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import look_at, render

CAMERA = Camera(np.array([[600.0, 0, 319.5], [0, 600.0, 239.5], [0, 0, 1]]), 640, 480)
"""The calibration that the nodes are told. The true focal length differs a little."""

_VIEWS = 8
_FIRST_AND_LAST_RANGE = (1.8, 0.55)
_FIRST_AND_LAST_AZIMUTH = np.radians([-100, -25])
_ELEVATION = np.radians(24)
_TABLE_SIZE = (0.9, 0.7, 0.03)
_LENS_BLUR = 0.6
_SENSOR_NOISE = 2.0


@dataclass(frozen=True, eq=False)
class DemoImage:
    """An RGB image, and its camera's pose as the robot believes it to be."""

    rgb: Array
    T_world_camera: Array


def carton_pose() -> Array:
    """The true T_world_carton."""
    return _standing(0.04, -0.03, 0.0, degrees=20)


def photos(carton: TexturedMesh, seed: int = 0) -> Iterator[DemoImage]:
    """The camera's views, with the calibration errors that the default parameters expect."""
    rng, errors = np.random.default_rng(seed), EstimatorSettings()
    scene = table_scene(carton, rng)
    zoom = 1 + rng.normal(0, errors.focal_error)
    lens = replace(CAMERA, matrix=CAMERA.matrix @ np.diag([zoom, zoom, 1]))
    for T_world_camera in _path(centre_of(carton)):
        rgb = photograph(scene, T_world_camera, lens, rng)
        turn = rng.normal(0, np.radians(errors.camera_rotation_error), 3)
        shift = rng.normal(0, errors.camera_position_error, 3)
        yield DemoImage(
            rgb, T_world_camera @ pose_matrix(shift, quaternion.from_rotation_vector(turn))
        )


def centre_of(carton: TexturedMesh) -> Array:
    return transformed(carton_pose(), carton.bounds.mean(axis=0))


def photograph(
    scene: list[tuple[TexturedMesh, Array]],
    T_world_camera: Array,
    lens: Camera,
    rng: np.random.Generator,
) -> Array:
    wall = np.linspace([[236, 238, 242]], [[176, 182, 192]], CAMERA.height).astype(np.uint8)
    T_camera_world = np.linalg.inv(T_world_camera)
    sharp, _ = render([(mesh, T_camera_world @ pose) for mesh, pose in scene], lens, wall)
    rgb = cv2.GaussianBlur(sharp, (0, 0), _LENS_BLUR) + rng.normal(0, _SENSOR_NOISE, sharp.shape)
    return np.asarray(np.rint(rgb).clip(0, 255), np.uint8)


def _path(target: Array) -> Iterator[Array]:
    first, last = _FIRST_AND_LAST_RANGE
    azimuths = np.linspace(_FIRST_AND_LAST_AZIMUTH[0], _FIRST_AND_LAST_AZIMUTH[1], _VIEWS)
    for distance, azimuth in zip(np.geomspace(first, last, _VIEWS), azimuths, strict=True):
        direction = np.array([np.cos(azimuth), np.sin(azimuth), np.tan(_ELEVATION)])
        yield look_at(target + distance * np.cos(_ELEVATION) * direction, target)


def table_scene(carton: TexturedMesh, rng: np.random.Generator) -> list[tuple[TexturedMesh, Array]]:
    """The carton, the table, and two cartons of which there is no model."""
    table = carton_mesh(_TABLE_SIZE, {face: _wood(face, rng) for face in FACES})
    return [
        (carton, carton_pose()),
        (table, _standing(0.0, 0.0, -_TABLE_SIZE[2], degrees=0)),
        (demo_carton(rng, (0.09, 0.09, 0.12)), _standing(-0.27, 0.02, 0.0, degrees=-25)),
        (demo_carton(rng, (0.14, 0.10, 0.06)), _standing(0.20, 0.22, 0.0, degrees=50)),
    ]


def _wood(face: str, rng: np.random.Generator) -> Array:
    columns, rows = (round(length * 1000) for length in face_size(face, _TABLE_SIZE))
    streaks = cv2.resize(rng.normal(1, 0.04, (rows // 4, 4)), (columns, rows))
    colour = np.array([205, 170, 128]) * (1.0 if face == "top" else 0.7)
    return np.asarray(streaks[..., None] * colour).clip(0, 255).astype(np.uint8)


def _standing(x: float, y: float, z: float, *, degrees: float) -> Array:
    return pose_matrix((x, y, z), quaternion.from_rotation_vector([0.0, 0.0, np.radians(degrees)]))

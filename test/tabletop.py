"""Packs and plain blocks on a table, rendered with depth; and two hands for them."""

from functools import cache

import cv2
import numpy as np

from mopg_ros.estimator import Estimator, EstimatorSettings
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.convex import box_vertices, cylinder_vertices
from mopg_ros.pipeline.grasp_cache import kept_candidates
from mopg_ros.values import Cup, Fingers, Gripper
from mopg_ros.vision.carton import carton_mesh, demo_carton
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.render import look_at, render
from test.phone import flat
from test.simulation import rigid

SIZE = (0.14, 0.07, 0.05)
CAMERA = Camera.centred(620, 640, 480)
ABOVE = look_at(np.array([0.0, -0.04, 0.6]), np.zeros(3))
CUP = Gripper("cup", Cup(0.02, 0.012), (cylinder_vertices(0.008, 0.15) - [0, 0, 0.1],))
JAW = Gripper(
    "jaw", Fingers(0.11, 0.008, 0.02, 0.06), (box_vertices((0.13, 0.04, 0.03)) - [0, 0, 0.075],)
)
JAW_FILE = """format_version: 1
type: parallel
opening: 0.11
finger: [0.008, 0.02, 0.06]
body:
  - {box: [0.13, 0.04, 0.03], position: [0, 0, -0.075]}
run_up: 0.15
max_tilt_deg: 45
command_frame: {name: tool0, position: [0, 0, -0.2], rpy_deg: [0, 0, 90]}
"""
_TABLE = flat(np.full((8, 8, 3), 150, np.uint8), 2.0, 2.0, 0.0)


@cache
def pack_mesh():
    return demo_carton(5, SIZE)


@cache
def pack_model():
    return model_from_mesh(pack_mesh(), "pack", views=50)


def pack(x=0.0, y=0.0, z=0.0, turn=0.0):
    return pack_mesh(), rigid((0, 0, turn), (x, y, z))


def block(size, x=0.0, y=0.0, z=0.0):
    """A thing without a model, standing at that place."""
    return carton_mesh(size, {}), rigid((0, 0, 0), (x, y, z))


def photograph(things, T_world_camera=ABOVE, noise_seed=0):
    """RGB, and depth with a millimetre of noise."""
    view = np.linalg.inv(T_world_camera)
    rgb, depth = render([(_TABLE, view), *((mesh, view @ pose) for mesh, pose in things)], CAMERA)
    noise = np.random.default_rng(noise_seed).normal(0, 0.001, depth.shape)
    return rgb, np.where(depth > 0, depth + noise, 0).astype(np.float32)


def features_of(things, T_world_camera=ABOVE, depth=True, dark=(), noise_seed=0, stretch=1.0):
    """The `dark` things return no depth, and all depths are too long by a `stretch`."""
    rgb, metres = photograph([*things, *dark], T_world_camera, noise_seed)
    if dark:
        metres[metres < photograph(things, T_world_camera, noise_seed)[1] - 1e-4] = 0
    gray = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY)
    return Detector().detect(gray, CAMERA, 0.0, stretch * metres if depth else None, rgb=rgb)


class Tabletop:
    def __init__(self, gripper, model=None, **settings):
        models, settings = [pack_model() if model is None else model], EstimatorSettings(**settings)
        self.estimator = Estimator(
            models, settings, gripper=gripper, find_candidates=kept_candidates
        )
        self.stamp = 0.0

    def see(self, *things, eye=ABOVE, camera="", table=None, **how):
        return self.fuse(features_of(things, eye, **how), eye, camera, table)

    def fuse(self, features, eye=ABOVE, camera="", table=None, after=0.5, posture=None):
        """The reported objects, from the lowest x."""
        self.stamp += after
        objects = self.estimator.update(features, self.stamp, eye, camera, table, posture)
        return sorted((o for o in objects if o.reported), key=lambda o: o.T_fixed_model[0, 3])

"""Goods in a bin under a fixed stereo camera, rendered; and an estimator that watches them."""

import itertools
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.footage import detect_for
from benchmarks.grasp_judge import Thing, fault_of
from benchmarks.rendered_views import clutter
from examples.stereo_camera import StereoCamera
from mopg_ros.estimator import Estimator, ObjectEstimate
from mopg_ros.geometry.camera import Camera
from mopg_ros.vision.carton import FACES, carton_mesh
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import look_at, render
from test import phone
from test.simulation import rigid

CAMERA = Camera.centred(640, 640, 480)
_BIN, _WALL, _PLACES = np.array([0.54, 0.38, 0.07]), 0.01, (-0.125, 0.125)


def block(size: Sequence[float], place: Sequence[float], colour: Sequence[int]) -> Thing:
    """Standing at that place."""
    paint = (np.full((1, 1, 3), colour, np.uint8),) * len(FACES)
    mesh = replace(carton_mesh(size, {}), textures=paint, blanks=frozenset())
    return Thing(mesh, rigid(position=place))


class Cell:
    """A scene changes its attributes, and has it `watch`. The camera's errors are half the
    declared ones, so that few flags fail by chance."""

    def __init__(self, estimator: Estimator | None, mesh: TexturedMesh, seed: int) -> None:
        self.estimator, self.rng = estimator, (rng := np.random.default_rng(seed))
        self.goods = [self.lying(mesh, (x, rng.uniform(-0.02, 0.02))) for x in _PLACES]
        self.walls = _walls(rng.integers(40, 200, 3))
        self.obstacles: list[Thing] = []
        self.litter: list[Thing] = []
        top = clutter(rng) // (2 if seed % 3 else 255) + rng.integers(60, 110, dtype=np.uint8)
        self._floor = Thing(phone.flat(top, 1.6, 1.6, 0.0), np.eye(4))
        self.aim(rng.uniform(0.05, 0.2))
        self.T_fixed_world: np.ndarray | None = np.eye(4)
        """None where the camera's frame is the fixed one."""
        self.declares_table, self.period = False, 0.1
        self.driver: Callable[[np.ndarray], np.ndarray | None] = lambda depth: depth
        """What becomes of each depth image on its way."""
        self.images, self.flags, self.faults = 0, 0, Counter[str]()
        self.last: list[ObjectEstimate] = []
        self._stereo, self.lamp = StereoCamera.drawn(rng, rng.uniform(0, 0.5)), rng.uniform(0.7, 1)
        self._detector, self.stamp = Detector(), 0.0

    def lying(self, mesh: TexturedMesh, place: Sequence[float]) -> Thing:
        """On its broadest side, with its length across the bin."""
        axes = np.eye(3)[np.argsort(np.ptp(mesh.bounds, axis=0))[[1, 2, 0]]]
        axes[0] *= np.linalg.det(axes)
        turn = Rotation.from_rotvec([0, 0, self.rng.uniform(-0.2, 0.2)]) * Rotation.from_matrix(
            axes
        )
        return Thing(mesh, rigid(position=(*place, 0)) @ phone.standing(mesh, turn.as_rotvec()))

    def aim(self, slant: float) -> None:
        """From so many radians off the vertical."""
        rng = self.rng
        eye = rng.uniform(0.68, 0.75) * np.array([0, -np.sin(slant), np.cos(slant)])
        self.declared = look_at(eye, np.zeros(3))
        """T_world_camera, as tf has it."""
        self.eye = self.declared @ rigid(np.radians(rng.normal(0, 0.1, 3)), rng.normal(0, 0.001, 3))
        """And as it is."""

    def watch(self, images: int, counted: bool = True) -> None:
        for rgb, depth in itertools.islice(self.film(), images):
            self._fuse(rgb, depth)
            if counted:
                self._judge()

    def film(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """Colours and metres of the scene as it is now, each time with fresh noise."""
        things = self._floor, *self.goods, *self.walls, *self.obstacles, *self.litter
        view = np.linalg.inv(self.eye)
        colours, ranges = render([(mesh, view @ pose) for mesh, pose in things], CAMERA)
        # The renderer has no depth on a mesh's rim.
        ranges = np.where(ranges > 0, ranges, cv2.dilate(ranges, None))
        lit = cv2.GaussianBlur(colours * np.float32(self.lamp), (0, 0), 0.6)
        while True:
            rgb = (lit + self.rng.normal(0, 2.5, lit.shape)).clip(0, 255).astype(np.uint8)
            yield rgb, self._stereo.depth(ranges, CAMERA.focal, self.rng, colours).round(3)

    def _fuse(self, rgb: np.ndarray, depth: np.ndarray) -> None:
        self.stamp += self.period
        gray, world = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), self.T_fixed_world
        given = gray, CAMERA, self.stamp, self.driver(depth), rgb
        features = detect_for(self.estimator, self._detector, *given)
        pose, table = None if world is None else world @ self.declared, world
        self.last = self.estimator.update(
            features, self.stamp, pose, T_fixed_table=table if self.declares_table else None
        )

    def _judge(self) -> None:
        world = self.T_fixed_world
        T_world_fixed = self.declared if world is None else np.linalg.inv(world)
        self.images += 1
        for grasp in (found.grasp for found in self.last if found.grasp.feasible):
            things = self.goods, self.walls + self.obstacles, self.litter
            self.flags += 1
            if fault := fault_of(grasp, T_world_fixed @ grasp.T_fixed_grasp, *things):
                self.faults[fault] += 1


def _walls(colour: np.ndarray) -> list[Thing]:
    return [
        block(
            np.where(np.arange(3) == axis, _WALL, _BIN), side * np.eye(3)[axis] * _BIN / 2, colour
        )
        for axis in (0, 1)
        for side in (1, -1)
    ]

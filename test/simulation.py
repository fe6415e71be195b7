"""SIFT features of made-up objects, with no rendering and none of the estimator's maths.

    item = box(rng)
    simulator = Simulator(rng, [item])
    for T_world_camera in orbit(rng, 6):
        features = simulator.see([(item, T_world_object)], T_world_camera, Conditions(wrong=0.5))
        estimator.update(features, stamp, simulator.reported(T_world_camera))

Errors persist as real ones do. Those of focal length, scale, shape and depth bias are drawn once.
Those of the camera's pose, which spots are detected and most of their pixel error change only
with the viewpoint. Objects do not hide each other: `Conditions.occlusion` stands for that.
"""

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np
from scipy.spatial.transform import Rotation
from scipy.special import ndtr

from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import Features, Matches
from test.simulated_objects import MAX_TILT, Item, appearance, disturbed, random_descriptors, unit

VGA = Camera(np.array([[600, 0, 319.5], [0, 600, 239.5], [0, 0, 1]]), 640, 480)
_SMALLEST_KEYPOINT = 1.8
_RECOGNISED_WITHIN = np.radians(35)
_PERSISTENT_SHARE = 0.8
_DEPTH_HOLES, _DEPTH_EDGES = 0.1, 0.02
# A keypoint is a row of x, y, size, angle, depth, and the model and feature it resembles, or -1.
_DEPTH, _MODEL, _FEATURE = 4, 5, 6


@dataclass(frozen=True)
class Errors:
    """Standard deviations, in metres, radians or as a share."""

    focal: float = 0.005
    scale: float = 0.005
    shape: float = 0.005
    camera_position: float = 0.002
    camera_rotation: float = np.radians(0.2)
    depth_bias: float = 0.004
    depth_at_one_metre: float = 0.003
    pixel: float = 0.35
    """Up to a keypoint size of 5; it grows to 2.3 times that at a size of 10."""
    log_size: float = 0.1
    angle: float = np.radians(5)


NO_ERRORS = Errors(*[0.0] * len(fields(Errors)))


@dataclass(frozen=True)
class Conditions:
    max_features: int | None = None
    """Most keypoints on each object."""
    wrong: float = 0.0
    """Wrong matches as a share of all, on top of `stray`."""
    stray: int = 0
    """Wrong matches that come whether or not an object is there."""
    background: int = 0
    """Keypoints that match nothing."""
    occlusion: float = 0.0
    """The share of each object that is hidden, from one side."""
    depth: bool = False
    descriptors: bool = False
    """Give descriptors in place of matches."""


class SmoothField:
    """Standard normal values that vary smoothly with a point, and are new a `length` away."""

    def __init__(self, rng, shape: tuple[int, ...], length: float) -> None:
        self._waves = rng.normal(0, 2 / length, (*shape, 4, 3))
        self._cosines, self._sines = rng.normal(0, 0.5, (2, *shape, 4))

    def at(self, point: Array, rows=slice(None)) -> Array:
        phases = self._waves[rows] @ point
        return (self._cosines[rows] * np.cos(phases) + self._sines[rows] * np.sin(phases)).sum(-1)


class Simulator:
    """One pinhole camera on one robot, which has the models of `items`."""

    def __init__(self, rng, items: Sequence[Item], errors=Errors(), camera=VGA) -> None:  # noqa: B008
        self.models = [item.model for item in items]
        self._rng, self._items, self._errors, self._camera = rng, items, errors, camera
        self._seed = int(rng.integers(2**32))
        self._focals = camera.matrix.diagonal()[:2] * (1 + rng.normal(0, errors.focal))
        self._depth_factor = 1 + rng.normal(0, errors.depth_bias)
        self._pose_error = SmoothField(rng, (6,), 0.15)
        self._luck = [SmoothField(rng, (len(item.points), 5), 0.3) for item in items]
        self._strains = [_strain(rng, errors) for _ in items]

    def reported(self, T_world_camera: Array) -> Array:
        """The camera's pose as the robot believes it to be."""
        shift, turn = self._pose_error.at(T_world_camera[:3, 3]).reshape(2, 3)
        errors = self._errors
        return T_world_camera @ rigid(turn * errors.camera_rotation, shift * errors.camera_position)

    def see(
        self,
        scene: Sequence[tuple[Item, Array]],
        T_world_camera: Array,
        conditions=Conditions(),  # noqa: B008
    ) -> Features:
        """One image of items, or impostors of them, each with its T_world_object."""
        place = np.rint(T_world_camera[:3, 3] / 0.02).astype(int) % 2**32
        rng = np.random.default_rng([self._seed, *place])
        T_camera_world = np.linalg.inv(T_world_camera)
        parts = [self._spots(rng, item, T_camera_world @ at, conditions) for item, at in scene]
        right = sum(np.count_nonzero(part[:, _MODEL] >= 0) for part in parts)
        wrong = conditions.stray + round(right * conditions.wrong / (1 - conditions.wrong))
        parts.append(self._clutter(rng, wrong, conditions.background))
        rows = self._rng.permutation(np.concatenate(parts))
        models, features = rows[:, _MODEL].astype(int), rows[:, _FEATURE].astype(int)
        return Features(
            self._camera,
            pixels=rows[:, :2],
            sizes=rows[:, 2],
            angles=rows[:, 3] % (2 * np.pi),
            descriptors=self._descriptors(models, features) if conditions.descriptors else None,
            matches=None if conditions.descriptors else self._matches(models, features),
            depths=self._measured(rows[:, _DEPTH]) if conditions.depth else None,
        )

    def _spots(self, rng, item: Item, T_camera_object: Array, conditions: Conditions) -> Array:
        number, errors = self.models.index(item.model), self._errors
        rotation, shift = T_camera_object[:3, :3], T_camera_object[:3, 3]
        eye, points = -shift @ rotation, item.points @ self._strains[number]
        towards, seen = unit(eye - points), points @ rotation.T + shift
        facing = np.sum(item.normals * towards, axis=1) > np.cos(MAX_TILT)
        spots = np.flatnonzero(facing & (seen[:, 2] > 0.05))
        towards, seen = towards[spots], seen[spots]

        axes, shrinking = appearance(item.normals[spots], item.gradients[spots], towards)
        pixels = self._project(seen)
        along = self._project(seen + 1e-6 * axes @ rotation.T) - pixels
        off_axis = np.linalg.norm(seen, axis=1) / seen[:, 2]
        sizes = item.sizes[spots] * shrinking * self._focals.mean() * off_axis**0.5 / seen[:, 2]
        features, view_angles = item.nearest_features(spots, towards)

        luck = self._luck[number].at(unit(eye), spots) * np.sqrt(_PERSISTENT_SHARE)
        luck += self._rng.normal(0, np.sqrt(1 - _PERSISTENT_SHARE), luck.shape)
        chances = item.model.recurrences[features] * np.exp(
            -((view_angles / _RECOGNISED_WITHIN) ** 2)
        )
        margins = ndtr(luck[:, 4]) / chances
        pixels += luck[:, :2] * errors.pixel * np.interp(sizes, [5, 10], [1, 2.3])[:, None]
        sizes *= np.exp(luck[:, 2] * errors.log_size)
        angles = np.arctan2(along[:, 1], along[:, 0]) + luck[:, 3] * errors.angle

        inside = ((pixels > 0) & (pixels < self._extent)).all(axis=1)
        detected = np.flatnonzero((margins < 1) & inside & (sizes > _SMALLEST_KEYPOINT))
        from_one_side = np.argsort(np.argsort(pixels @ rng.normal(size=2)))
        hidden = from_one_side < conditions.occlusion * len(spots)
        # What hides an object has keypoints too: nearer ones, which resemble nothing.
        depths = seen[:, 2] * np.where(hidden, 0.8, 1)
        models = np.where(item.modelled[spots] & ~hidden, number, -1)
        strongest = detected[np.lexsort((margins[detected], hidden[detected]))]
        rows = np.column_stack([pixels, sizes, angles, depths, models, features])
        return rows[strongest[: conditions.max_features]]

    @property
    def _extent(self) -> Array:
        return np.array([self._camera.width - 1, self._camera.height - 1])

    def _project(self, points: Array) -> Array:
        return points[:, :2] / points[:, 2:] * self._focals + self._camera.matrix[:2, 2]

    def _clutter(self, rng, wrong: int, unmatched: int) -> Array:
        # One draw for each row, so that a few more rows leave the earlier ones as they were.
        x, y, size, angle, depth, model, feature = rng.random((wrong + unmatched, 7)).T
        models = (model * len(self.models)).astype(int)
        features = np.floor(feature * np.array([len(m) for m in self.models])[models])
        models[wrong:] = -1
        sizes = _SMALLEST_KEYPOINT / np.sqrt(1 - 0.998 * size)
        pixels = np.column_stack([x, y]) * self._extent
        return np.column_stack(
            [pixels, sizes, 2 * np.pi * angle, 0.4 + 2 * depth, models, features]
        )

    def _matches(self, models: Array, features: Array) -> Matches:
        """Repeated print gives a keypoint two candidates, in an order that tells nothing."""
        twins = np.full(len(models), -1)
        for number, item in enumerate(self._items):
            twins[models == number] = item.twin_features(features[models == number])
        keypoints = np.concatenate([np.flatnonzero(models >= 0), np.flatnonzero(twins >= 0)])
        candidates = np.concatenate([features[models >= 0], twins[twins >= 0]])
        order = self._rng.permutation(len(keypoints))
        names = tuple(model.name for model in self.models)
        return Matches(names, keypoints[order], models[keypoints[order]], candidates[order])

    def _descriptors(self, models: Array, features: Array) -> Array:
        descriptors = random_descriptors(self._rng, len(models))
        for number, model in enumerate(self.models):
            stored = model.descriptors[features[models == number]]
            descriptors[models == number] = disturbed(self._rng, stored, 0.08)
        return descriptors

    def _measured(self, depths: Array) -> Array:
        noise = self._rng.normal(0, self._errors.depth_at_one_metre * depths**2)
        fate = self._rng.random(len(depths))
        past_an_edge = np.where(fate > 1 - _DEPTH_EDGES, 0.3, 0)
        return np.where(
            fate < _DEPTH_HOLES, np.nan, depths * self._depth_factor + noise + past_an_edge
        )


def rigid(turn=(0, 0, 0), position=(0, 0, 0)) -> Array:
    """4x4, from a rotation vector in radians and a position."""
    matrix = np.eye(4)
    matrix[:3, :3], matrix[:3, 3] = Rotation.from_rotvec(turn).as_matrix(), position
    return matrix


def viewpoint(azimuth: float, elevation: float, distance: float, target=(0, 0, 0)) -> Array:
    """T_world_camera of an upright camera that faces the target. Azimuth 0 is on its +x side."""
    outwards = Rotation.from_euler("yz", [-elevation, azimuth]).as_matrix()
    matrix = rigid(position=np.add(target, distance * outwards[:, 0]))
    matrix[:3, :3] = outwards @ [[0, 0, -1], [1, 0, 0], [0, -1, 0]]
    return matrix


def orbit(rng, count: int, distances=(0.6, 0.9), target=(0, 0, 0), step=np.pi / 3) -> list[Array]:
    """Camera poses a `step` apart round a target, from above, each aimed a little off it."""
    azimuths = rng.uniform(0, 2 * np.pi) + step * (np.arange(count) + rng.uniform(-0.2, 0.2, count))
    return [
        viewpoint(azimuth, np.radians(rng.uniform(10, 45)), rng.uniform(*distances), target)
        @ rigid(rng.normal(0, np.radians(3), 3))
        for azimuth in azimuths
    ]


def _strain(rng, errors: Errors) -> Array:
    """How the real object differs from its model: scaled, stretched and sheared, not turned."""
    upper = np.triu(rng.normal(0, errors.shape, (3, 3)))
    return np.eye(3) * (1 + rng.normal(0, errors.scale)) + upper + np.triu(upper, 1).T

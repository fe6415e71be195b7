"""A model as the kernels see it."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel, two_way
from mopg_ros.estimator.matching import _tuning as tuning
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.poses import Pose, pose_in_row
from mopg_ros.geometry.sorting import places_in
from mopg_ros.geometry.vectors import (
    NO_TURN,
    Vector,
    conjugate,
    middle_and_spread,
    put,
    quaternion_at,
    rotate,
    scale,
    subtract,
    vector_at,
)
from mopg_ros.mixture.operations.components import certain_at
from mopg_ros.values import FEATURE, ObjectModel
from mopg_ros.vision.descriptors import store_roots

_FACING_STEPS, _SAMPLES = 2.5, 64


class FeatureTable(NamedTuple):
    """What it takes to find a model's features where a pose puts them."""

    features: Array
    roots: Array
    outlooks: Array
    """(7, N) position, facing and size, laid out so that many features are tried at once."""
    landmarks: int
    radius: float


class KnownModel:
    """One model, ready for the kernels. Its features are in an order of their own."""

    def __init__(self, model: ObjectModel) -> None:
        self.model = model
        self.centre, self.radius = model.centre, model.diameter / 2
        self.corners = model.corners - self.centre
        extents = np.ptp(model.bounds, axis=0)
        clearance = max(0.7 * extents.min(), 0.05 * self.radius)
        self._room = tuple(np.maximum(extents / 2, clearance).tolist())
        """The semi-axes of an ellipsoid in which no other copy can have its centre."""
        self.origin = certain_at((NO_TURN, tuple((-self.centre).tolist())))
        """T_centre_model."""
        # What one camera can see then lies together in memory: it faces one way, and is large.
        self.places = places_in(np.lexsort((model.sizes, _sides(model.orientations))))
        """Where each of the model's rows stands here."""
        self.features = np.empty(len(model), FEATURE)
        variances = model.position_sigmas**2 + (tuning.LOCAL_SHAPE_ERROR * model.diameter) ** 2
        poses = (model.positions, tuple(self.centre.tolist()), model.orientations)
        rest = (model.sizes, variances, model.recurrences, model.landmarks, model.distinct)
        _fill(self.features, self.places, poses, rest)

    @cached_property
    def spread(self) -> float:
        positions = self.model.positions
        return middle_and_spread(positions)[1] + 1e-9 if len(positions) else 1.0

    @cached_property
    def samples(self) -> Array:
        """(N, 3) a few of its points, from its centre, that show whether it is in view."""
        surface = self.model.surface
        points = self.model.positions if surface is None else surface.points
        return np.asarray(points[:: math.ceil(len(points) / _SAMPLES)] - self.centre)

    @cached_property
    def table(self) -> FeatureTable:
        """Made when it is first needed: of many models, most are never in sight."""
        columns = [self.features[name] for name in ("position", "facing", "diameter")]
        outlooks = np.array(np.column_stack(columns).T, np.float32, order="C")
        roots = np.empty_like(self.model.descriptors)
        store_roots(self.model.descriptors, roots, self.places)
        landmarks = int(self.model.landmarks.max(initial=0)) + 1
        return FeatureTable(self.features, roots, outlooks, landmarks, self.radius)

    def samples_at(self, pose: Pose) -> Array:
        """(N, 3) its `samples`, with its centre at that pose."""
        return np.asarray(quaternion.rotate(np.array(pose[0]), self.samples) + pose[1])

    def collides(self, one: Pose, other: Pose) -> bool:
        """Whether there is no room for two copies with their centres placed so."""
        if math.dist(one[1], other[1]) >= max(self._room):
            return False
        return _collide(self._room, one, other)

    def collisions(self, pose: Pose, others: Array) -> Array:
        """(N,) `collides`, for rows that start with a quaternion and a centre."""
        return _collisions(self._room, pose, others)


@kernel
def _facing(orientations: Array, i: int) -> Vector:
    return rotate(quaternion_at(orientations, i), (0.0, 0.0, 1.0))


@kernel
def _sides(orientations: Array) -> Array:
    """A number for each feature, which those that face much the same way share."""
    sides = np.empty(len(orientations), np.int16)
    for i in range(len(sides)):
        x, y, z = scale(_facing(orientations, i), _FACING_STEPS)
        sides[i] = round(x) + 8 * round(y) + 64 * round(z)
    return sides


@kernel
def _fill(
    features: Array, places: Array, poses: tuple[Array, Vector, Array], rest: tuple[Array, ...]
) -> None:
    (positions, centre, orientations), (sizes, variances, recurrences, landmarks, distinct) = (
        poses,
        rest,
    )
    for i, place in enumerate(places):
        feature = features[place]
        put(feature.position, subtract(vector_at(positions, i), centre))
        put(feature.orientation, quaternion_at(orientations, i))
        put(feature.facing, _facing(orientations, i))
        feature.diameter, feature.variance = sizes[i], variances[i]
        feature.recurrence, feature.landmark = recurrences[i], landmarks[i]
        feature.distinct = distinct[i]


@kernel
def _collisions(semi_axes: Vector, pose: Pose, others: Array) -> Array:
    found = np.empty(len(others), np.bool_)
    for k in range(len(others)):
        found[k] = _collide(semi_axes, pose, pose_in_row(others[k]))
    return found


@two_way
@kernel
def _collide(semi_axes: Vector, one: Pose, other: Pose) -> bool:
    return _encloses(semi_axes, one, other[1]) or _encloses(semi_axes, other, one[1])


@kernel
def _encloses(semi_axes: Vector, pose: Pose, point: Vector) -> bool:
    x, y, z = rotate(conjugate(pose[0]), subtract(point, pose[1]))
    return bool((x / semi_axes[0]) ** 2 + (y / semi_axes[1]) ** 2 + (z / semi_axes[2]) ** 2 < 1)

"""The models as the kernels see them, and the search for matches among all of them at once."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.estimator.matching import _tuning as tuning
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.placements import Placement
from mopg_ros.geometry.vectors import NO_TURN, Vector, conjugate, rotate, subtract
from mopg_ros.mixture.operations.components import certain_at
from mopg_ros.values import DESCRIPTOR_LENGTH, FEATURE, Matches, ObjectModel
from mopg_ros.vision.descriptor_index import DescriptorIndex, Layout
from mopg_ros.vision.descriptors import root_sift

_FACING_STEPS = 2.5
LayOut = Callable[[Array], Layout]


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
        self.spread = math.sqrt(model.positions.var(axis=0).sum()) + 1e-9 if len(model) else 1.0
        facing = quaternion.rotate(model.orientations, [0.0, 0.0, 1.0])
        # What one camera can see then lies together in memory: it faces one way, and is large.
        order = np.lexsort((model.sizes, *np.rint(_FACING_STEPS * facing).astype(np.int8).T))
        self.places = np.empty_like(order)
        """Where each of the model's rows stands here."""
        self.places[order] = np.arange(len(order))
        self.features = np.zeros(len(model), FEATURE)
        for name, values in {
            "position": model.positions - self.centre,
            "facing": facing,
            "orientation": model.orientations,
            "diameter": model.sizes,
            "variance": model.position_sigmas**2 + (tuning.LOCAL_SHAPE_ERROR * model.diameter) ** 2,
            "recurrence": model.recurrences,
            "landmark": model.landmarks,
            "distinct": model.distinct,
        }.items():
            self.features[name] = values.take(order, axis=0)
        columns = [self.features[name] for name in ("position", "facing", "diameter")]
        outlooks = np.array(np.column_stack(columns).T, np.float32, order="C")
        roots, landmarks = (
            root_sift(model.descriptors.take(order, axis=0)),
            int(model.landmarks.max(initial=0)) + 1,
        )
        self.table = FeatureTable(self.features, roots, outlooks, landmarks, self.radius)

    def collides(self, one: Placement, other: Placement) -> bool:
        """Whether there is no room for two copies with their centres placed so."""
        return _encloses(self._room, one, other[1]) or _encloses(self._room, other, one[1])


class Catalog:
    """All the models that are looked for."""

    def __init__(self, models: Sequence[ObjectModel], lay_out: LayOut = Layout.of) -> None:
        self._lay_out = lay_out
        self.by_name = {model.name: KnownModel(model) for model in models}
        if not 0 < len(self.by_name) == len(models):
            raise InputError("give at least one model, and each a name of its own")
        self.with_surfaces = [k for k in self.by_name.values() if k.model.has_whole_surface]
        self._starts = np.cumsum([0, *map(len, models)])
        self._landmarks = np.concatenate(
            [model.landmarks + start for model, start in zip(models, self._starts, strict=False)]
        )

    @cached_property
    def _index(self) -> DescriptorIndex:
        roots = np.empty((self._starts[-1], DESCRIPTOR_LENGTH), np.uint8)
        for known, own in zip(
            self.by_name.values(), np.split(roots, self._starts[1:-1]), strict=True
        ):
            known.table.roots.take(known.places, axis=0, out=own, mode="clip")
        return DescriptorIndex(roots, self._lay_out(roots))

    def match(self, roots: Array, wanted: Array, threads: int) -> Matches:
        """Several candidates for each wanted keypoint, since print repeats."""
        if not self._starts[-1]:
            return Matches(tuple(self.by_name), *np.zeros((4, 0)))
        rows, distances = self._index.search(roots[wanted], threads)
        columns = _candidates(wanted, rows, distances, self._landmarks, self._starts)
        return Matches(tuple(self.by_name), *columns)


@kernel
def _encloses(semi_axes: Vector, placement: Placement, point: Vector) -> bool:
    x, y, z = rotate(conjugate(placement[0]), subtract(point, placement[1]))
    return bool((x / semi_axes[0]) ** 2 + (y / semi_axes[1]) ** 2 + (z / semi_axes[2]) ** 2 < 1)


@kernel
def _candidates(
    wanted: Array, rows: Array, distances: Array, landmarks: Array, starts: Array
) -> tuple[Array, Array, Array, Array]:
    """The columns of `Matches`, from each keypoint's neighbours among the rows of all models."""
    columns, probabilities = np.empty((3, rows.size), np.int64), np.empty(rows.size)
    odds, count = np.empty(rows.shape[1]), 0
    for i, keypoint in enumerate(wanted):
        total = _fill_odds(rows, distances, i, landmarks, odds)
        for rank in range(len(odds)):
            if odds[rank] > tuning.LEAST_PROBABILITY * total:
                model = np.searchsorted(starts, rows[i, rank], "right") - 1
                columns[0, count], columns[1, count] = keypoint, model
                columns[2, count] = rows[i, rank] - starts[model]
                probabilities[count], count = odds[rank] / total, count + 1
    return columns[0, :count], columns[1, :count], columns[2, :count], probabilities[:count]


@kernel
def _fill_odds(rows: Array, distances: Array, i: int, landmarks: Array, odds: Array) -> float:
    """Each neighbour's odds of being right, by how far it stands out from the last of them.

    Only the nearest view of a landmark is a candidate. Returns their sum, with 1 for none of them.
    """
    crowd, total = min(distances[i, -1], 0.5) + 0.01, 1.0
    for rank in range(len(odds)):
        repeated, odds[rank] = False, 0.0
        for earlier in range(rank):
            repeated |= landmarks[rows[i, earlier]] == landmarks[rows[i, rank]]
        if not repeated and distances[i, rank] < tuning.FARTHEST_MATCH:
            lead = tuning.EVEN_RATIO - math.sqrt(distances[i, rank] / crowd)
            odds[rank] = math.exp(min(tuning.PER_RATIO * lead, tuning.MOST_LOG_ODDS))
            total += odds[rank]
    return total

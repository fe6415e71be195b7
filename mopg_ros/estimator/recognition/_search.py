"""Where in one picture a model may lie, by its edges and its shape."""

import copy
from collections.abc import Callable, Sequence

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import Lens, Sensor, restraint_axes
from mopg_ros.estimator.recognition import _tuning as tuning
from mopg_ros.estimator.recognition._cloud import (
    oriented_points,
    points_of,
    thinned,
)
from mopg_ros.estimator.recognition._edge_maps import EdgeMaps
from mopg_ros.estimator.recognition._ground import Ground
from mopg_ros.estimator.recognition._places import places_in_colour, places_in_depth
from mopg_ros.estimator.recognition._point_pairs import poses_by_pairs
from mopg_ros.estimator.recognition._polish import Evidence, polished
from mopg_ros.estimator.recognition._templates import poses_by_edges
from mopg_ros.estimator.recognition._views import views_of

_NO_POSES, _FEW = np.zeros((0, 8)), 10


class ShapeSearch:
    """For one model, in all that is not ground to it."""

    def __init__(self, known: KnownModel, sensor: Sensor, ground: Ground, maps: EdgeMaps) -> None:
        self._known, self._sensor, self._maps, self._canvas = known, sensor, maps, maps.canvas
        self._ground, self._is_open = ground, ~ground.counts_for(known.radius)[ground.labels]
        """For each of the ground's pixels, whether nothing explains it yet."""

    def without(self, are_taken: Callable[[Array], Array]) -> "ShapeSearch":
        """The search of the rest, given which rays (N, 3) objects explain."""
        rays = points_of(np.ones(self._is_open.shape, np.float32), self._ground.lens)
        rest = copy.copy(self)
        rest._is_open = self._is_open.copy()
        rest._is_open[self._is_open] = ~are_taken(rays[self._is_open])
        return rest

    def poses(self) -> Array:
        """(N, 8) best first: a quaternion, a centre, and a score that serves only to rank them."""
        known, canvas, coarse = self._known, self._canvas, self._ground
        if not canvas.has_depth:
            places = places_in_colour(known, self._maps)
            return self.polished(poses_by_edges(known, places, self._maps))
        farthest = known.radius * canvas.lens.fx / tuning.LEAST_RADIUS
        is_open = self._is_open & (coarse.depth < farthest)
        if not (readings := coarse.depth[is_open & (coarse.depth > 0)]).size:
            return _NO_POSES
        # As fine as the model needs at the usual range.
        pixels = known.radius * canvas.depth_lens.fx / float(np.median(readings))
        stride = max(int(pixels / tuning.WORKING_RADIUS), 1)
        depth, lens = thinned(canvas.depth, canvas.depth_lens, stride)
        coarser = round(canvas.depth_lens.fx / coarse.lens.fx)
        rows, columns = (np.arange(length) * stride // coarser for length in depth.shape)
        wanted = _in_large_patches(known, depth * is_open[np.ix_(rows, columns)], lens)
        if not wanted.any():
            return _NO_POSES
        places = places_in_depth(known, depth * wanted, lens)
        by_edges = poses_by_edges(known, places, self._maps)
        by_pairs = poses_by_pairs(known, oriented_points(depth, lens, wanted))
        return self.polished(np.vstack([by_edges, by_pairs]))

    def polished(self, poses: Array) -> Array:
        """The better of some poses (N, 7), after a quick fit; as those of `poses`."""
        rough, fine = tuning.POLISH_SLACKS
        poses = self._fitted(poses[poses[:, 6] > self._known.radius], rough)
        return self._fitted(poses[: _FEW + round(tuning.SURVIVING * len(poses))], fine)

    def ranked(self, poses: Array) -> Array:
        """Poses from another search of this picture, as this one ranks them."""
        return self._fitted(poses, tuning.POLISH_SLACKS[-1][-1:])

    def _fitted(self, poses: Array, slacks: Sequence[float]) -> Array:
        known, found = self._known, [_NO_POSES]
        levels = self._maps.levels_for(known.radius / np.linalg.norm(poses[:, 4:7], axis=1))
        for level in np.unique(levels).tolist():
            # Finer than the templates, which only had to come near.
            edge_map = self._maps.at(max(level - 1, 0))
            unexplained = self._is_open.view(np.uint8), self._ground.lens
            camera = self._sensor, self._canvas.white
            evidence = Evidence(edge_map.edges, edge_map.layer, *unexplained, *camera)
            sketch, own = (views_of(known), restraint_axes(known)), poses[levels == level, :7]
            found.append(polished(own.copy(), *sketch, evidence, np.array(slacks)))
        rows = np.vstack(found)
        return rows[np.argsort(-rows[:, 7], kind="stable")[: np.sum(rows[:, 7] > 0)]]


def _in_large_patches(known: KnownModel, depth: Array, lens: Lens) -> Array:
    """Where the readings could be a fair part of the model's smallest side. Fringes and strays are
    thinner or smaller than that."""
    sides, has_reading = np.sort(np.ptp(known.corners, axis=0)), (depth > 0).astype(np.uint8)
    if not has_reading.any():
        return has_reading > 0
    across = round(tuning.LEAST_PATCH * sides[0] * lens.fx / np.median(depth[depth > 0]))
    solid = cv2.morphologyEx(has_reading, cv2.MORPH_OPEN, np.ones((across | 1,) * 2, np.uint8))
    labels = cv2.connectedComponents(solid)[1]
    areas = np.bincount(labels.ravel(), (depth.ravel() / lens.fx) ** 2)
    return np.asarray((areas > tuning.LEAST_PATCH * sides[0] * sides[1])[labels] & (solid > 0))

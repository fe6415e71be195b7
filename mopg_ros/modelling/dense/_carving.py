"""Cutting a solid down to what silhouettes and depths leave of it."""

import math
from collections.abc import Sequence

import cv2
import numpy as np
from scipy import ndimage

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.modelling.dense._solid import TRUNCATION, Solid
from mopg_ros.modelling.dense._stereo import DepthMap
from mopg_ros.modelling.dense._view import View

# How many depths the silhouettes count as, and voxels off the consensus at which one counts half.
_HULL_WEIGHT, _AGREEMENT = 0.5, 1.0
# The weight of depths that fixes a voxel, and voxels over which others follow those.
_ENOUGH_DEPTHS, _BUMP = 2.0, 3.0
# Voxels over its spot at which a line of sight starts, and the lines that empty a voxel.
_CLEAR, _ENOUGH_LINES = 2.0, 0.3


def visual_hull(
    solid: Solid, views: Sequence[View], masks: Sequence[Array], forgiven: int
) -> Solid:
    """The part of a solid that lies in all masks but so many, and in half of the photographs."""
    outside = np.array([_signed_distances(mask) for mask in masks])
    outside[np.array([view.rgba[..., 3] < 255 for view in views])] = np.nan
    outside /= np.array([view.camera.focal * solid.voxel for view in views], "f4")[:, None, None]
    projections = np.array([view.projection @ solid.from_indices for view in views])
    return solid.with_distances(_hull(solid.distances, projections, outside, forgiven))


def carved(hull: Solid, maps: Sequence[DepthMap]) -> Solid:
    """Less what the depths see through."""
    if not maps:
        return hull
    projections = np.array([each.view.projection @ hull.from_indices for each in maps])
    sizes = np.array([each.depth.shape for each in maps])
    cells = np.concatenate([np.dstack(each[1:]).reshape(-1, 3) for each in maps], dtype="f4")
    starts = np.cumsum([0, *sizes.prod(axis=1)])
    fused, support = _fused(hull.distances, projections, cells, starts, sizes, hull.voxel)
    # A spot without depth would stand out as a bump, so it follows the surface round it.
    support = support.clip(max=_ENOUGH_DEPTHS) / _ENOUGH_DEPTHS
    around, total = (ndimage.gaussian_filter(each, _BUMP) for each in (support, support * fused))
    share = (1 - support) * (6 * around - 0.3).clip(0, 1)
    filled = fused + share * (total / (around + 1e-6) - fused)
    return hull.with_distances(np.maximum(hull.distances, np.maximum(fused, filled)))


def without_sight_lines(
    solid: Solid, views: Sequence[View], spots: Sequence[Array], up: Array
) -> Solid:
    """Less what, above them all, would hide each view's spots (N, 3) from it.

    A backdrop that stays in place behind a turning plate passes for a thing over its axis, both by
    its outline and in stereo. The print below shows that nothing is there.
    """
    points = np.concatenate(spots)
    eyes = np.repeat([view.eye for view in views], [len(own) for own in spots], axis=0)
    on_it = np.abs(solid.distances_at(points)) < TRUNCATION
    if not on_it.any():
        return solid
    points, eyes = points[on_it], eyes[on_it]
    # Lifted, so that a line which grazes the surface does not dig into it.
    starts = (points - solid.origin) / solid.voxel + _CLEAR * solid.normals_at(points)
    lines = _crossings(solid.distances.shape, starts, (eyes - solid.origin) / solid.voxel)
    density = ndimage.gaussian_filter(lines, _AGREEMENT) / _ENOUGH_LINES
    cut = solid.with_distances(np.maximum(solid.distances, TRUNCATION * (density.clip(max=2) - 1)))
    # Lower down, wrong matches on a round part would slice through it.
    below = solid.above(np.append(-up, np.quantile(points @ up, 0.995)))
    return solid.with_distances(np.minimum(cut.distances, below.distances))


def lowest_top(solid: Solid, views: Sequence[View], up: Array) -> float:
    """The height above which a solid could be cut off, and still fill its silhouettes.

    Cameras that all look down leave a roof on a plain top, which no silhouette needs.
    """
    # So wide a cell holds vertices of each layer of the surface.
    vertices, cell = solid.mesh.vertices, 2 * solid.voxel
    heights, needed = vertices @ up, []
    for view in views:
        pixels, depths = view.project(vertices)
        cells = np.floor(pixels * np.median(depths) / (view.camera.focal * cell)).astype(int)
        columns, rows = (cells - cells.min(axis=0) + 1).T
        lowest = np.full((rows.max() + 2, columns.max() + 2), np.inf)
        np.minimum.at(lowest, (rows, columns), heights)
        # A cell on the outline may hold a mere sliver of the roof.
        within = cv2.erode(np.isfinite(lowest).astype(np.uint8), np.ones((3, 3), np.uint8)) > 0
        needed.append(lowest[within].max(initial=heights.min()))
    return float(np.quantile(needed, 0.9) + 1.5 * cell)


def _crossings(shape: tuple[int, ...], starts: Array, ends: Array) -> Array:
    """For each voxel of a grid, about how many lines cross it. Their ends (N, 3) are indices."""
    counts, ways = np.zeros(shape, np.float32), ends - starts
    ways /= np.linalg.norm(ways, axis=1, keepdims=True)
    for step in range(int(math.hypot(*shape))):
        cells = np.rint(starts + step * ways).astype(int)
        np.add.at(counts, tuple(cells[((cells >= 0) & (cells < shape)).all(axis=1)].T), 1)
    return counts


def _signed_distances(mask: Array) -> Array:
    """Pixels from a mask's outline; negative inside."""
    inside = mask.astype(np.uint8)
    out, within = (cv2.distanceTransform(each, cv2.DIST_L2, 5) for each in (1 - inside, inside))
    return np.asarray(cv2.GaussianBlur(np.where(mask, 0.5 - within, out - 0.5), (0, 0), 1.0))


@kernel
def _pixel_of(projection: Array, i: int, j: int, k: int) -> tuple[float, float, float]:
    """A voxel's column, row and z."""
    x = projection[0, 0] * i + projection[0, 1] * j + projection[0, 2] * k + projection[0, 3]
    y = projection[1, 0] * i + projection[1, 1] * j + projection[1, 2] * k + projection[1, 3]
    z = projection[2, 0] * i + projection[2, 1] * j + projection[2, 2] * k + projection[2, 3]
    return (x / z, y / z, z) if z > 0 else (-1.0, -1.0, z)


@kernel
def _hull(distances: Array, projections: Array, outside: Array, forgiven: int) -> Array:
    """`outside` (V, H, W) times z is the distance from a view's cone, and NaN where unseen."""
    hull, worst = distances.copy(), np.empty(forgiven + 1)
    for i, j, k in np.ndindex(distances.shape):
        seen = 0
        for n in range(forgiven + 1):
            worst[n] = distances[i, j, k]
        for view in range(len(projections)):
            if worst[forgiven] >= TRUNCATION:
                break
            x, y, z = _pixel_of(projections[view], i, j, k)
            if 0 <= x < outside.shape[2] - 1 and 0 <= y < outside.shape[1] - 1:
                distance = z * _interpolated(outside[view], x, y)
                if not math.isnan(distance):
                    seen += 1
                    for n in range(forgiven + 1):
                        worst[n], distance = max(worst[n], distance), min(worst[n], distance)
        hull[i, j, k] = worst[forgiven] if 2 * seen >= len(projections) else TRUNCATION
    return hull


@kernel
def _interpolated(image: Array, x: float, y: float) -> float:
    column, row = int(x), int(y)
    across, down = x - column, y - row
    upper = image[row, column] * (1 - across) + image[row, column + 1] * across
    lower = image[row + 1, column] * (1 - across) + image[row + 1, column + 1] * across
    return float(upper * (1 - down) + lower * down)


@kernel
def _fused(
    hull: Array, projections: Array, cells: Array, starts: Array, sizes: Array, voxel: float
) -> tuple[Array, Array]:
    """For each voxel, a robust mean of its distances from the depths and from the hull, and the
    depths' weight. `cells` holds the rows of depth, facing and weight of all maps, each from its
    place in `starts`."""
    support = np.zeros_like(hull)
    fused, values, weights = hull.copy(), np.empty(len(sizes) + 1), np.empty(len(sizes) + 1)
    for i, j, k in np.ndindex(hull.shape):
        if hull[i, j, k] >= TRUNCATION:
            continue
        values[0], weights[0], count = hull[i, j, k], _HULL_WEIGHT, 1
        for view in range(len(sizes)):
            x, y, z = _pixel_of(projections[view], i, j, k)
            if 0 <= x < sizes[view, 1] - 1 and 0 <= y < sizes[view, 0] - 1:
                cell = starts[view] + int(y + 0.5) * sizes[view, 1] + int(x + 0.5)
                distance = (cells[cell, 0] - z) * cells[cell, 1] / voxel
                if cells[cell, 2] > 0 and distance > -TRUNCATION:
                    values[count], weights[count] = min(distance, TRUNCATION), cells[cell, 2]
                    count, support[i, j, k] = count + 1, support[i, j, k] + cells[cell, 2]
        fused[i, j, k] = _robust_mean(values[:count], weights[:count])
    return fused, support


@kernel
def _robust_mean(values: Array, weights: Array) -> float:
    mean = 0.0
    for round_ in range(4):
        total = weighted = 0.0
        for n in range(len(values)):
            weight = weights[n] / (1 + (round_ > 0) * ((values[n] - mean) / _AGREEMENT) ** 2)
            total, weighted = total + weight, weighted + weight * values[n]
        mean = weighted / total
    return mean

"""Where a cup seals: its whole lip reaches the surface, and lies level on it."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.grasping.candidates import _tuning as tuning
from mopg_ros.estimator.grasping.candidates._grip_surface import GripSurface
from mopg_ros.estimator.grasping.candidates._lip import keep_level, lip_of
from mopg_ros.estimator.grasping.candidates._tolerance import STEPS
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.matrices import apply, block_at, transposed
from mopg_ros.geometry.vectors import dot, put, subtract, vector_at
from mopg_ros.values import Cup

_NEIGHBOURS, _MOST_CELLS = 24, 40
# The lip is centred on the surface for misses up to this step.
_USUAL_STEP = 3


def cup_frames(surface: GripSurface, cup: Cup, spacing: float) -> Array:
    """(C, 4, 4) T_model_grasp along the surface's normals, with x where it curves most."""
    from scipy.spatial import KDTree

    rows, around = surface.thinned(spacing), surface.thinned(max(cup.diameter / 5, surface.spacing))
    if not len(rows):
        return np.zeros((0, 4, 4))
    count = min(3 * _NEIGHBOURS, len(around))
    nearest = KDTree(surface.points[around]).query(surface.points[rows], [*range(1, count + 1)])[1]
    normals = surface.normals[around][nearest]
    # The far side of a thin wall is near too.
    normals *= (np.einsum("nkj,nj->nk", normals, surface.normals[rows]) > -0.2)[..., None]
    z = -normals[:, :_NEIGHBOURS].sum(axis=1) - 1e-3 * surface.normals[rows]
    z /= np.linalg.norm(z, axis=1, keepdims=True)
    across = normals - np.einsum("nkj,nj->nk", normals, z)[..., None] * z[:, None]
    x = np.linalg.eigh(across.swapaxes(1, 2) @ across - z[:, :, None] * z[:, None])[1][..., -1]
    frames = np.tile(np.eye(4), (len(rows), 1, 1))
    frames[:, :3] = np.stack([x, np.cross(z, x), z, surface.points[rows]], axis=2)
    return frames


def leaning_frames(frames: Array, cup: Cup) -> Array:
    """Two more at each place, leaning in any direction. The lip's
    compliance takes up a lean, which may clear a wall or bring a steep face within the tilt."""
    leaning = frames.repeat(2, axis=0)
    lean = min(math.atan(2 * tuning.LEAN_SHARE * cup.compliance / cup.diameter), tuning.MOST_LEAN)
    bearings = np.random.default_rng(0).uniform(0, math.tau, len(leaning))
    turns = lean * np.column_stack([np.cos(bearings), np.sin(bearings), 0 * bearings])
    leaning[:, :3, :3] = leaning[:, :3, :3] @ quaternion.to_matrix(
        quaternion.from_rotation_vector(turns)
    )
    return leaning


def cup_slacks(surface: GripSurface, cup: Cup, frames: Array, centre: bool) -> tuple[Array, Array]:
    """The frames, moved along z to the middle of their slack if `centre`; and slacks (C, I, J, 2)
    along z for misses along x and y."""
    radius = cup.diameter / 2
    cell = max(1.1 * surface.spacing, radius / 10)
    count = min(math.ceil((radius + STEPS[-1]) / cell) + 2, _MOST_CELLS)
    # The cells of one quadrant that a missed cup may cover. Points are splatted a cell too wide.
    beyond = (cell * np.arange(count) - STEPS[:, None]).clip(0)
    covered = np.hypot(beyond[:, None, :, None], beyond[None, :, None, :]) <= radius + cell
    lengths = covered.sum(axis=3)
    in_map = ~(covered[..., -1, :].any(axis=-1) | covered[..., -1].any(axis=-1))
    ranges = np.empty((len(frames), 2, len(STEPS), len(STEPS)))
    seals, places = np.empty((len(frames), len(STEPS), len(STEPS)), bool), lip_of(radius, cell)
    for frame, own, sealing in zip(frames, ranges, seals, strict=True):
        heights, points = _heights(surface, frame, cell, count, cup.compliance)
        _fill_ranges(heights, lengths, own)
        sealing[:] = in_map & np.isfinite(own[1])
        keep_level(points, cell, places, sealing)
    middles = ranges[:, :, _USUAL_STEP, _USUAL_STEP]
    middles = np.where(np.isfinite(middles).all(1, keepdims=True), middles, ranges[:, :, 0, 0])
    lip = np.where(np.isfinite(middles), middles, 0).mean(axis=1) * centre
    moved = frames.copy()
    moved[:, :3, 3] += lip[:, None] * frames[:, :3, 2]
    lows, highs = (ranges - lip[:, None, None, None]).swapaxes(0, 1)
    slacks = cup.compliance + np.stack([-highs, lows], axis=-1)
    return moved, np.where(seals[..., None], slacks.clip(0), 0.0)


@kernel
def _heights(
    surface: GripSurface, frame: Array, cell: float, count: int, relief: float
) -> tuple[Array, Array]:
    """On a grid round the frame's axis: the z of the first surface that the hand meets, infinite
    where there is none or it is not known; and each cell's own nearest point, if that is within
    `relief` of it."""
    back, origin = transposed(block_at(frame, 0, 0)), vector_at(frame.T, 3)
    side = 2 * count - 1
    heights, known = np.full((side, side), np.inf), np.zeros((side, side), np.bool_)
    points = np.full((side, side, 3), np.nan)
    for n in range(len(surface.points)):
        if dot(back[2], vector_at(surface.normals, n)) > -0.2:
            continue
        x, y, z = apply(back, subtract(vector_at(surface.points, n), origin))
        row, column = round(x / cell) + count - 1, round(y / cell) + count - 1
        if 0 <= row < side and 0 <= column < side and not points[row, column, 2] < z:
            put(points[row, column], (x, y, z))
        row, column = math.floor(x / cell) + count - 1, math.floor(y / cell) + count - 1
        for i in range(max(row, 0), min(row + 2, side)):
            for j in range(max(column, 0), min(column + 2, side)):
                if z < heights[i, j]:
                    heights[i, j], known[i, j] = z, surface.known[n]
    for i in range(side):
        for j in range(side):
            if points[i, j, 2] > heights[i, j] + relief:
                points[i, j, 2] = np.nan
            heights[i, j] = heights[i, j] if known[i, j] else np.inf
    return heights, points


@kernel
def _fill_ranges(heights: Array, lengths: Array, ranges: Array) -> None:
    """(2, I, J) the least and greatest height under the cup, where `lengths` (I, J, rows) says
    how many cells of each row of a quadrant it may cover."""
    count = lengths.shape[2]
    lows, highs, middle = np.empty((count, count)), np.empty((count, count)), count - 1
    for row in range(count):
        low, high = math.inf, -math.inf
        for column in range(count):
            for i in (middle - row, middle + row):
                for j in (middle - column, middle + column):
                    low, high = min(low, heights[i, j]), max(high, heights[i, j])
            lows[row, column], highs[row, column] = low, high
    for i in range(len(STEPS)):
        for j in range(len(STEPS)):
            low, high = math.inf, -math.inf
            for row in range(count):
                last = lengths[i, j, row] - 1
                if last >= 0:
                    low, high = min(low, lows[row, last]), max(high, highs[row, last])
            ranges[0, i, j], ranges[1, i, j] = low, high

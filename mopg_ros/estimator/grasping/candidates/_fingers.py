"""Where two fingers hold: both pads meet the surface within the friction cone, face to face."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.grasping.candidates import _tuning as tuning
from mopg_ros.estimator.grasping.candidates._grip_surface import GripSurface
from mopg_ros.estimator.grasping.candidates._tolerance import STEPS
from mopg_ros.estimator.grasping.clearance import GRAZE
from mopg_ros.geometry.matrices import apply, block_at, transposed
from mopg_ros.geometry.vectors import add, cross, dot, length_of, put, scale, subtract, vector_at
from mopg_ros.geometry.voxels import voxel_of
from mopg_ros.values import Fingers

_APPROACHES = 24


class _Pads(NamedTuple):
    """The fingers on a grid over y and z, whose first cell is at (-half_span, -length)."""

    opening: float
    thickness: float
    width: float
    length: float
    retreat: float
    depth: float
    """How far behind z = 0 they may grip."""
    cosine: float
    """Of the friction cone's half angle."""
    cell: float
    half_span: float
    least_cells: float


def finger_frames(surface: GripSurface, fingers: Fingers, friction: float, spacing: float) -> Array:
    """(C, 4, 4) T_model_grasp across opposed patches, from all sides and to several depths."""
    starts, ends = surface.thinned(spacing / 2), surface.thinned(max(spacing / 3, surface.spacing))
    pairs = _opposed(surface, starts, ends, fingers.opening, _cosine(friction), spacing / 3)
    if not len(pairs := pairs[np.isfinite(pairs[:, 0])]):
        return np.zeros((0, 4, 4))
    # A pair and its reverse are one.
    pairs[:, 3:] *= np.where(pairs[:, 3:] @ [0.8, 0.5, 0.33] < 0, -1, 1)[:, None]
    turns = np.rint(pairs[:, 3:] * 4) @ [1, 9, 81]
    places = voxel_of(np.hstack([pairs[:, :3], np.ones((len(pairs), 3))]), spacing)
    pairs = pairs[np.unique(np.column_stack([places, turns]), axis=0, return_index=True)[1]]
    middles, x = pairs[:, :3], pairs[:, 3:]

    first = _squarest(surface.normals[ends], x)
    angles = np.arange(_APPROACHES)[:, None, None] * math.tau / _APPROACHES
    z = np.cos(angles) * first + np.sin(angles) * np.cross(x, first)
    frames = np.tile(np.eye(4), (len(tuning.INSETS), *z.shape[:2], 1, 1))
    frames[..., :3, 0], frames[..., :3, 1], frames[..., :3, 2] = x, np.cross(z, x), z
    insets = np.array(tuning.INSETS)[:, None, None, None] * fingers.length + fingers.retreat / 2
    frames[..., :3, 3] = middles + insets * z
    return frames.reshape(-1, 4, 4)


def finger_slacks(
    surface: GripSurface, fingers: Fingers, friction: float, frames: Array, centre: bool
) -> tuple[Array, Array, Array]:
    """The frames, moved along x to the object's middle if `centre`; slacks (C, I, J, 2) along x at
    the widest opening, for misses along y and z; and the object's widths (C,)."""
    size = float(np.linalg.norm(np.ptp(surface.points, axis=0)))
    cell = max(surface.spacing, min(fingers.width / 8, size / 30))
    rows = np.unique(voxel_of(np.hstack(surface[:2]), cell), return_index=True)[1]
    coarse = GripSurface(surface.points[rows], surface.normals[rows], surface.known[rows], cell)
    contact = min(tuning.LEAST_CONTACT, fingers.width * fingers.length / 20, size**2 / 200)
    sizes = (fingers.opening, fingers.thickness, fingers.width, fingers.length, fingers.retreat)
    depth, half_span = max(fingers.length, fingers.length / 2 + fingers.retreat), fingers.width / 2
    pads = _Pads(*sizes, depth, _cosine(friction), cell, half_span + STEPS[-1], contact / cell**2)
    slacks, extents = np.zeros((len(frames), len(STEPS), len(STEPS), 2)), np.zeros((len(frames), 2))
    for c, frame in enumerate(frames):
        extents[c] = _fill_slacks(pads, *_faces(coarse, frame, pads), centre, slacks[c])
    moved = frames.copy()
    moved[:, :3, 3] += extents[:, :1] * frames[:, :3, 0]
    return moved, slacks, extents[:, 1]


def _cosine(friction: float) -> float:
    return math.cos(tuning.CONE_SHARE * math.atan(friction))


def _squarest(normals: Array, x: Array) -> Array:
    """(C, 3) at right angles to each x, the direction with which most faces are square."""
    u = np.cross(x, np.eye(3)[np.abs(x).argmin(axis=1)])
    u /= np.linalg.norm(u, axis=1, keepdims=True)
    v, normals = np.cross(x, u), normals[:: 1 + len(normals) // 500]
    angles = np.angle(((u @ normals.T + 1j * v @ normals.T) ** 4).sum(axis=1))[:, None] / 4
    return np.asarray(np.cos(angles) * u + np.sin(angles) * v)


@kernel
def _opposed(
    surface: GripSurface, starts: Array, ends: Array, opening: float, cosine: float, miss: float
) -> Array:
    """(S, 6) for each start, the middle and the axis of a grip with the farthest end that faces
    it across the object; NaN if there is none."""
    pairs = np.full((len(starts), 6), np.nan)
    for k, i in enumerate(starts):
        point, normal, widest = vector_at(surface.points, i), vector_at(surface.normals, i), 0.0
        for j in ends:
            other = vector_at(surface.normals, j)
            across = subtract(point, vector_at(surface.points, j))
            if (
                -dot(normal, other) < 2 * cosine**2 - 1
                or not widest < dot(across, normal) < opening
            ):
                continue
            axis = subtract(normal, other)
            axis = scale(axis, 1.0 / length_of(axis))
            if length_of(cross(across, axis)) < miss:
                widest = dot(across, normal)
                put(pairs[k], add(point, scale(across, -0.5)) + axis)
    return pairs


@kernel
def _faces(surface: GripSurface, frame: Array, pads: _Pads) -> tuple[Array, Array]:
    """(2, Y, Z) how far the object reaches along +x and -x in each cell, and whether a pad grips
    there. What is behind the fingers falls in the first column."""
    back, origin = transposed(block_at(frame, 0, 0)), vector_at(frame.T, 3)
    rows = int(2 * pads.half_span / pads.cell) + 1
    columns = int((pads.depth + STEPS[-1]) / pads.cell) + 1
    reaches, grips = np.full((2, rows, columns), -np.inf), np.zeros((2, rows, columns), np.bool_)
    for n in range(len(surface.points)):
        x, y, z = apply(back, subtract(vector_at(surface.points, n), origin))
        row, column = (y + pads.half_span) / pads.cell, max((z + pads.depth) / pads.cell, 0.0)
        if 0 <= row < rows and column < columns and abs(x) < pads.opening / 2 + 2 * pads.thickness:
            facing, i, j = dot(back[0], vector_at(surface.normals, n)), int(row), int(column)
            for side, sign in enumerate((1.0, -1.0)):
                if sign * x > reaches[side, i, j]:
                    reaches[side, i, j] = sign * x
                    grips[side, i, j] = surface.known[n] and sign * facing > pads.cosine and j > 0
    return reaches, grips


@kernel
def _fill_slacks(
    pads: _Pads, reaches: Array, grips: Array, centre: bool, slacks: Array
) -> tuple[float, float]:
    """Returns the object's middle along x, if the frame is to move there, and its width."""
    right, left = _extents(pads, reaches, 0.0, pads.width / 2, 0.0)
    width, middle = right + left, (right - left) / 2 if centre else 0.0
    if not 0 < width < pads.opening:
        return 0.0, 0.0
    tip = -pads.retreat * width / pads.opening
    deepest = len(STEPS)
    for i in range(len(STEPS)):
        # A larger miss to the side allows no larger one in depth.
        held = 0
        while held < deepest and _holds_either_way(
            pads, reaches, grips, STEPS[i], tip - STEPS[held]
        ):
            held += 1
        deepest = held
        for j in range(held):
            right, left = _extents(pads, reaches, 0.0, pads.width / 2 + STEPS[i], STEPS[j])
            room = pads.opening / 2 + GRAZE
            slacks[i, j, 0], slacks[i, j, 1] = room - right + middle, room - left - middle
    return middle, width


@kernel
def _cells(
    pads: _Pads, shape: tuple[int, ...], y: float, half: float, tip: float
) -> tuple[int, int, int]:
    """The first and last row, and the last column, under a pad of that half width; ends open."""
    first = max(round((y - half + pads.half_span) / pads.cell), 0)
    last = min(round((y + half + pads.half_span) / pads.cell), shape[1])
    return first, last, min(round((tip + pads.depth) / pads.cell), shape[2])


@kernel
def _extents(pads: _Pads, reaches: Array, y: float, half: float, tip: float) -> tuple[float, float]:
    """How far the object reaches along +x and -x under such a pad."""
    first, last, columns = _cells(pads, reaches.shape, y, half, tip)
    right = left = -math.inf
    for i in range(first, last):
        for j in range(columns):
            right, left = max(right, reaches[0, i, j]), max(left, reaches[1, i, j])
    return right, left


@kernel
def _holds_either_way(pads: _Pads, reaches: Array, grips: Array, miss: float, tip: float) -> bool:
    return _holds(pads, reaches, grips, miss, tip) and _holds(pads, reaches, grips, -miss, tip)


@kernel
def _holds(pads: _Pads, reaches: Array, grips: Array, y: float, tip: float) -> bool:
    """Whether pads that close at y, with their tips at z = tip, both grip, and face to face."""
    extents = _extents(pads, reaches, y, pads.width / 2, tip)
    first, last, columns = _cells(pads, reaches.shape, y, pads.width / 2, tip - tuning.ROUNDED_TIP)
    heel = max(int((tip - pads.length + pads.depth) / pads.cell), 0)
    across = along = 0.0
    for side in range(2):
        count = rows = depths = 0
        for i in range(first, last):
            for j in range(heel, columns):
                if grips[side, i, j] and reaches[side, i, j] > extents[side] - tuning.PAD_GIVE:
                    count, rows, depths = count + 1, rows + i, depths + j
        if count < max(pads.least_cells, 1.0):
            return False
        across, along = rows / count - across, depths / count - along
    offset = pads.cell * math.hypot(across, along) - pads.width / 2
    width = extents[0] + extents[1]
    return width >= pads.cosine * math.hypot(width, max(offset, 0.0))

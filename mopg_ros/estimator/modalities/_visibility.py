"""Which of a surface's points and creases a pose shows, and which points lie on its outline."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import inlined, kernel
from mopg_ros.estimator.modalities import _tuning as tuning
from mopg_ros.estimator.modalities._surfels import SurfelLevel
from mopg_ros.geometry.matrices import Matrix, apply, rotation_matrix
from mopg_ros.geometry.poses import inverted
from mopg_ros.geometry.vectors import (
    ORIGIN,
    Vector,
    add,
    as_vector,
    dot,
    put,
    scale,
    subtract,
    unit,
    vector_at,
)
from mopg_ros.values import ScaledPose, record_type

LINE = record_type(
    [
        ("lever", float, 3),
        ("spot", float, 3),  # x / z, y / z and z
        ("across", float, 2),  # a unit vector in the image; on the outline it points outwards
    ]
)
_MOST_CELLS, _BORDER = 200, 2


class DepthBuffer(NamedTuple):
    """The model's nearest z in each cell, which is infinite where it has none."""

    nearest: Array
    left: float
    top: float
    cell: float
    """These three are in x / z and y / z."""


class Visibility(NamedTuple):
    spots: Array
    """(S, 4) each point's x / z, y / z and z, and the cosine of its view, or 0 if it is hidden."""
    rim: Array
    creases: Array
    """LINE records of the outline, and of the creases that show within it."""
    buffer: DepthBuffer


@kernel
def visibility_of(pose: ScaledPose, surfels: SurfelLevel) -> Visibility:
    """By a depth buffer whose cells are too large to fall between the points."""
    spots, turn = np.empty((len(surfels.points), 4)), rotation_matrix(pose[0])
    left = top = math.inf
    right = bottom = -math.inf
    eye = inverted(pose[:2])[1]
    for i in range(len(spots)):
        point = vector_at(surfels.points, i)
        x, y, z = _spot_of(turn, pose, point)
        facing = dot(vector_at(surfels.normals, i), unit(subtract(eye, scale(point, pose[2]))))
        spots[i, 0], spots[i, 1], spots[i, 2], spots[i, 3] = x, y, z, max(facing, 0.0)
        left, right, top, bottom = min(left, x), max(right, x), min(top, y), max(bottom, y)
    cell = max(
        2 * surfels.spacing / max(pose[1][2], 1e-3), max(right - left, bottom - top) / _MOST_CELLS
    )
    margin = 2 * _BORDER + 2
    shape = int((bottom - top) / cell) + margin, int((right - left) / cell) + margin
    nearest = np.full(shape, math.inf)
    buffer = DepthBuffer(nearest, left - _BORDER * cell, top - _BORDER * cell, cell)
    for i in range(len(spots)):
        place = cell_at(buffer, spots[i, 0], spots[i, 1])
        nearest[place] = min(nearest[place], spots[i, 2])
    for i in range(len(spots)):
        front = nearest[cell_at(buffer, spots[i, 0], spots[i, 1])]
        spots[i, 3] *= spots[i, 2] < front + tuning.SELF_HIDING * surfels.spacing
    return Visibility(spots, _rim(spots, surfels, buffer), _creases(pose, surfels, buffer), buffer)


@inlined
@kernel
def cell_at(buffer: DepthBuffer, x: float, y: float) -> tuple[int, int]:
    """The row and the column. Beyond the buffer, those of an empty cell at its border."""
    rows, columns = buffer.nearest.shape
    row, column = int((y - buffer.top) / buffer.cell), int((x - buffer.left) / buffer.cell)
    return min(max(row, 0), rows - 1), min(max(column, 0), columns - 1)


@inlined
@kernel
def _spot_of(turn: Matrix, pose: ScaledPose, lever: Vector) -> Vector:
    x, y, z = add(apply(turn, scale(lever, pose[2])), pose[1])
    z = max(z, 0.2 * abs(pose[1][2]), 1e-3)
    return x / z, y / z, z


@kernel
def _rim(spots: Array, surfels: SurfelLevel, buffer: DepthBuffer) -> Array:
    """In each cell that borders on an empty one, the point that reaches farthest towards them."""
    nearest, count = buffer.nearest, 0
    slots, outwards = np.full(nearest.shape, -1), np.empty((nearest.size, 3))
    for row in range(_BORDER - 1, nearest.shape[0] - 1):
        for column in range(_BORDER - 1, nearest.shape[1] - 1):
            if nearest[row, column] < math.inf and _borders(nearest, row, column):
                outward = _outward(nearest, row, column)
                if dot(outward, outward) > 30:
                    put(outwards[count], unit(outward))
                    slots[row, column], count = count, count + 1
    rim, reaches = np.empty(count, LINE), np.full(count, -math.inf)
    for i in range(len(spots)):
        x, y, z = vector_at(spots, i)
        slot = slots[cell_at(buffer, x, y)]
        if slot >= 0 and x * outwards[slot, 0] + y * outwards[slot, 1] > reaches[slot]:
            u, v, _ = vector_at(outwards, slot)
            # The outermost point lies a little inside the outline.
            reaches[slot], inset = x * u + y * v, 0.3 * surfels.spacing / z
            put(rim[slot].lever, vector_at(surfels.points, i))
            put(rim[slot].spot, (x + inset * u, y + inset * v, z))
            put(rim[slot].across, (u, v))
    return rim


@kernel
def _creases(pose: ScaledPose, surfels: SurfelLevel, buffer: DepthBuffer) -> Array:
    lines, count = np.empty(len(surfels.creases), LINE), 0
    turn, eye = rotation_matrix(pose[0]), inverted(pose[:2])[1]
    for crease in surfels.creases:
        lever, tangent = as_vector(crease), apply(turn, (crease[6], crease[7], crease[8]))
        x, y, z = _spot_of(turn, pose, lever)
        facing = dot((crease[3], crease[4], crease[5]), unit(subtract(eye, lever)))
        u, v = tangent[1] - y * tangent[2], x * tangent[2] - tangent[0]
        front, length = buffer.nearest[cell_at(buffer, x, y)], math.hypot(u, v)
        shows = facing > 0 and length > 0.5 and z - tuning.SELF_HIDING / 2 * surfels.spacing < front
        if shows and lies_within(buffer, x, y):
            put(lines[count].lever, lever)
            put(lines[count].spot, (x, y, z))
            put(lines[count].across, (u / length, v / length))
            count += 1
    return lines[:count]


@kernel
def lies_within(buffer: DepthBuffer, x: float, y: float) -> bool:
    """Whether that spot is on the model, and clear of its outline."""
    row, column = cell_at(buffer, x, y)
    return bool(buffer.nearest[row, column] < math.inf) and not _borders(
        buffer.nearest, row, column
    )


@kernel
def _borders(nearest: Array, row: int, column: int) -> bool:
    """Whether an empty cell is next to this one."""
    above, below = nearest[row - 1, column], nearest[row + 1, column]
    return math.isinf(above + below + nearest[row, column - 1] + nearest[row, column + 1])


@kernel
def _outward(nearest: Array, row: int, column: int) -> Vector:
    """The sum of the offsets of the empty cells round this one."""
    total = ORIGIN
    for i in range(max(row - _BORDER, 0), min(row + _BORDER + 1, nearest.shape[0])):
        for j in range(max(column - _BORDER, 0), min(column + _BORDER + 1, nearest.shape[1])):
            if math.isinf(nearest[i, j]):
                total = add(total, (float(j - column), float(i - row), 0.0))
    return total

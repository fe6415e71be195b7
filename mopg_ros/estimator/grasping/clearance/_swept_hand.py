"""The space that the hand sweeps on its way in and up, as slabs.

Each convex part, swept along z or along up, is bounded by a slab along each of ten directions.
"""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros._jit import inlined, kernel
from mopg_ros.estimator.grasping.clearance import _tuning as tuning
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.vectors import Vector, cross, dot, length_of, put, scale, vector_at
from mopg_ros.values import Fingers, Gripper

OPENINGS = 6
"""How many are tried for fingers."""
SLABS = 10
TARGET, OTHERS, HIDDEN = range(3)
"""What a part may have to avoid: the object to be grasped, other things, and unseen space."""
_DIAGONAL = math.sqrt(0.5)


class SweptHand(NamedTuple):
    """Convex parts in the grasp frame; all but the first two arrays have a row for each part."""

    vertices: Array
    sides: Array
    """(V,) the share of the fingers' gap by which each vertex moves along x."""
    starts: Array
    stances: Array
    """0 for what holds at any opening, with the fingers closed; else the number of the opening."""
    rises: Array
    """Whether it is swept up, and not back along z."""
    avoids: Array
    """(S, 3) the chance that a grasp fails if it meets `TARGET`, `OTHERS` or `HIDDEN`."""
    run_up: float


@weakly_cached
def swept_hand(gripper: Gripper) -> SweptHand:
    tool, anything, bystanders = gripper.tool, (True, True, True), (False, True, True)
    rows: list[tuple[Array, Array, int, bool, tuple[float, ...]]] = []
    rows += [(part, 0 * part[:, 0], 0, False, anything) for part in gripper.body]
    rows += [(part, 0 * part[:, 0], 0, True, bystanders) for part in gripper.body]
    closed, opened = tool.parts(0.0), tool.parts(1.0)
    moving = [(part, (wide - part)[:, 0]) for part, wide in zip(closed, opened, strict=True)]
    if isinstance(tool, Fingers):
        # From pad to pad: nothing else may be between them as they close, or as they rise.
        each, others = len(moving) // 2, (False, True, False)
        span, spreads = map(np.concatenate, zip(moving[0], moving[each], strict=True))
        rows += [(span, spreads, 0, True, others)]
        rows += [(*part, 0, True, others) for k, part in enumerate(moving) if k % each]
        for stance in range(1, OPENINGS + 1):
            rows += [(span, spreads, stance, False, (False, True, tuning.HIDDEN_BETWEEN_PADS))]
            rows += [
                (*part, stance, False, bystanders if k % each else (False, False, True))
                for k, part in enumerate(moving)
            ]
    else:
        rows += [(*moving[0], 1, rises, bystanders) for rises in (False, True)]
    vertices, sides, stances, rises, avoids = zip(*rows, strict=True)
    return SweptHand(
        np.vstack(vertices),
        np.concatenate(sides),
        np.cumsum([0, *map(len, vertices)]),
        np.array(stances),
        np.array(rises),
        np.array(avoids, float),
        gripper.run_up,
    )


class Way(NamedTuple):
    """The space that the hand sweeps for one grasp."""

    hand: SweptHand
    gaps: Array
    stance: int
    up: Vector
    """These four as `gaps_to` takes them."""
    T_grasp_fixed: Array

    @classmethod
    def of(
        cls, gripper: Gripper, gaps: Array, opening: int, T_fixed_grasp: Array, up: Array
    ) -> "Way":
        """For one of a candidate's openings."""
        local = tuple(up @ T_fixed_grasp[:3, :3])
        return cls(swept_hand(gripper), gaps, 1 + opening, local, np.linalg.inv(T_fixed_grasp))

    def gaps_to(self, points: Array) -> Array:
        """`gaps_to` in the fixed frame."""
        return gaps_to(*self[:4], transformed(self.T_grasp_fixed, points))


@kernel
def gaps_to(hand: SweptHand, gaps: Array, stance: int, up: Vector, points: Array) -> Array:
    """(N,) how far points (N, 3) are outside the space that the hand sweeps at one stance, by its
    slabs; negative within it. The points and up are in the grasp frame."""
    directions, least = slab_directions(up), np.full(len(points), np.inf)
    slabs = slabs_of(hand, gaps, directions)
    for part in range(len(hand.stances)):
        for i in range(len(points) if hand.stances[part] in (0, stance) else 0):
            most = -math.inf
            for j in range(SLABS):
                height = dot(vector_at(directions, j), vector_at(points, i))
                most = max(most, slabs[part, 0, j] - height, height - slabs[part, 1, j])
            least[i] = min(least[i], most)
    return least


@kernel
def slab_directions(up: Vector) -> Array:
    """(11, 3) in the grasp frame: its axes and two diagonals; each of those crossed with up, which
    gives the faces of the way up; and up itself, for the table."""
    directions = np.empty((SLABS + 1, 3))
    fixed = (
        (1.0, 0.0, 0.0),
        (0.0, 1.0, 0.0),
        (0.0, 0.0, 1.0),
        (_DIAGONAL, _DIAGONAL, 0.0),
        (_DIAGONAL, -_DIAGONAL, 0.0),
    )
    for j in range(len(fixed)):
        level = cross(fixed[j], up)
        length = length_of(level)
        put(directions[j], fixed[j])
        put(directions[len(fixed) + j], scale(level, 1.0 / length) if length > 0.05 else fixed[j])
    put(directions[SLABS], up)
    return directions


@kernel
def slabs_of(hand: SweptHand, gaps: Array, directions: Array) -> Array:
    """(S + 1, 2, 11) each swept part's least and greatest extent along the directions, with the
    fingers' gap by stance; and last, those of the whole hand."""
    parts, up = len(hand.stances), vector_at(directions, SLABS)
    slabs = np.empty((parts + 1, 2, SLABS + 1))
    for j in range(SLABS + 1):
        direction = vector_at(directions, j)
        slabs[parts, 0, j], slabs[parts, 1, j] = math.inf, -math.inf
        for part in range(parts):
            low, high, spread = math.inf, -math.inf, gaps[hand.stances[part]] * direction[0]
            for v in range(hand.starts[part], hand.starts[part + 1]):
                extent = dot(direction, vector_at(hand.vertices, v)) + hand.sides[v] * spread
                low, high = min(low, extent), max(high, extent)
            travel = hand.run_up * (dot(direction, up) if hand.rises[part] else -direction[2])
            slabs[part, 0, j], slabs[part, 1, j] = low + min(travel, 0.0), high + max(travel, 0.0)
            slabs[parts, 0, j] = min(slabs[parts, 0, j], slabs[part, 0, j])
            slabs[parts, 1, j] = max(slabs[parts, 1, j], slabs[part, 1, j])
    return slabs


@inlined
@kernel
def is_outside(slabs: Array, part: int, normals: Array, offset: Vector, margin: float) -> bool:
    """Whether a point is more than the margin outside one of a part's slabs."""
    for j in range(SLABS):
        height = dot(vector_at(normals, j), offset)
        if height < slabs[part, 0, j] - margin or height > slabs[part, 1, j] + margin:
            return True
    return False

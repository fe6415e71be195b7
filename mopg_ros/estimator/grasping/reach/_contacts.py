"""Balls against each other, and against the obstacles."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.grasping.clearance import UNSEEN, Obstacles
from mopg_ros.geometry.balls import BALL_SLACK
from mopg_ros.geometry.normal import above
from mopg_ros.geometry.vectors import Vector, dot, length_of, subtract, vector_at

# Deviations beyond which a gap is safe.
_SAFE = 4.0


@kernel
def touching(balls: Array, bodies: Array, may_touch: Array) -> Array:
    """(B, B, 2) for each two bodies, the rows of two of their balls (S, 4) that overlap; or -1. The
    balls are sorted by their `bodies` (S,), and the later body comes first."""
    pairs = np.full((len(may_touch), len(may_touch), 2), -1)
    for i in range(len(balls)):
        for j in range(i):
            if bodies[j] == bodies[i]:
                break
            gap = subtract(vector_at(balls, i), vector_at(balls, j))
            reach = balls[i, 3] + balls[j, 3] - BALL_SLACK
            if dot(gap, gap) < reach * reach and not may_touch[bodies[i], bodies[j]]:
                pairs[bodies[i], bodies[j], 0], pairs[bodies[i], bodies[j], 1] = i, j
    return pairs


@kernel
def nearest_miss(
    balls: Array,
    heights: Array,
    minds_unseen: Array,
    obstacles: Obstacles,
    blocks: Array,
    tops: Array,
    error: float,
) -> tuple[float, int, int, int]:
    """The largest risk that one of some balls (S, 4) meets an obstacle; with the rows of that ball,
    block and point. `heights` (S,) are the balls', and `tops` those of the `blocks`, highest first.
    """
    # Beyond `notable` deviations, no gap is riskier than the worst so far.
    worst, notable = (0.0, -1, -1, -1), _SAFE
    for s in range(len(balls)):
        # On average a ball stands out of its link by half of the slack.
        centre, radius = vector_at(balls, s), balls[s, 3] - BALL_SLACK / 2
        for k in range(len(blocks)):
            if tops[k] < heights[s] - radius:
                break
            block = blocks[k]
            sigma = math.sqrt(obstacles.widest[block] + error * error)
            offset = subtract(vector_at(obstacles.centres, block), centre)
            slack, chance = obstacles.gives[block] - radius, obstacles.chances[block]
            reach = max(obstacles.radii[block] - slack + notable * sigma, 0.0)
            is_unseen = obstacles.owners[block] == UNSEEN
            if dot(offset, offset) >= reach * reach or (is_unseen and not minds_unseen[s]):
                continue
            least = length_of(offset) - obstacles.radii[block] + slack
            if chance * above(least, 0.0, sigma) <= worst[0]:
                continue
            row, distance = _nearest_in(obstacles, block, centre)
            gap = distance + slack
            if gap < notable * sigma and chance * above(gap, 0.0, sigma) > worst[0]:
                worst = chance * above(gap, 0.0, sigma), s, block, row
                notable = gap / sigma if chance == 1 else notable
            if worst[0] > 0.99:
                return worst
    return worst


@kernel
def _nearest_in(obstacles: Obstacles, block: int, place: Vector) -> tuple[int, float]:
    """The row of a block's nearest point, and its distance."""
    nearest, least = -1, math.inf
    for row in range(obstacles.starts[block], obstacles.starts[block + 1]):
        offset = subtract(vector_at(obstacles.points, row), place)
        if dot(offset, offset) < least:
            nearest, least = row, dot(offset, offset)
    return nearest, math.sqrt(least)


def from_the_top(obstacles: Obstacles, up: Array, error: float) -> tuple[Array, Array]:
    """The blocks, and the height up to which each is a risk, highest first."""
    tops = obstacles.centres @ up + obstacles.radii + _SAFE * np.sqrt(obstacles.widest + error**2)
    blocks = np.argsort(-tops)
    return blocks, tops[blocks]

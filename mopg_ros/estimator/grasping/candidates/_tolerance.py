"""How far a grasp may be missed: a staircase of boxes, and the probability of being inside it.

One box would be far too careful on a curved surface, where a miss to the side uses up the room
along the axis of contact. So a grasp has a table: its `slack` along that axis, forwards and
backwards, given that the misses along the other two are within
`STEPS[i]` and `STEPS[j]`.
"""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.normal import above, beyond

STEPS = np.array([0.5, 1, 2, 3.5, 5, 6, 7, 8, 9, 10, 11, 13, 16, 24, 40]) / 1000


@kernel
def hold_chances(
    slacks: Array,
    limits: Array,
    order: tuple[int, int, int],
    lever: float,
    misses: Array,
    deviations: Array,
    narrowings: Array,
) -> Array:
    """(C, G, K) that each of C grasps holds, at each of G openings, under each of K modes.

    `slacks` is (C, I, J, 2), and `limits` (C, 6) a box that bounds it all. `order` has the axes
    of i, of j and of the slack. `misses` and `deviations` (C, K, 6) are taken as independent; a
    turn also uses up slack, by `lever`. `narrowings` (C, G) are taken off the slack.
    """
    chances, shares = (
        np.zeros((len(slacks), narrowings.shape[1], misses.shape[1])),
        np.empty((2, len(STEPS))),
    )
    for c in range(len(slacks)):
        for k in range(misses.shape[1]):
            miss, deviation, turned = misses[c, k], deviations[c, k], 1.0
            for axis in range(3, 6):
                turned *= 1.0 - beyond(limits[c, axis], miss[axis], deviation[axis])
            if turned < 1e-9:
                continue
            for side in range(2):
                axis, within = order[side], 0.0
                for i in range(len(STEPS)):
                    inside = 1.0 - beyond(
                        min(STEPS[i], limits[c, axis]), miss[axis], deviation[axis]
                    )
                    shares[side, i], within = inside - within, inside
            axis, tilts = order[2], (3 + order[0], 3 + order[1])
            tilt = max(
                miss[tilts[0]] ** 2 + deviation[tilts[0]] ** 2,
                miss[tilts[1]] ** 2 + deviation[tilts[1]] ** 2,
            )
            along = math.sqrt(deviation[axis] ** 2 + lever**2 * tilt)
            for g in range(narrowings.shape[1]):
                held = _mass(
                    slacks[c], shares, narrowings[c, g], limits[c, axis], miss[axis], along
                )
                chances[c, g, k] = turned * held
    return chances


@kernel
def _mass(
    slack: Array, shares: Array, narrowing: float, limit: float, miss: float, deviation: float
) -> float:
    """A cell has the slack of its outer corner. The staircase would then cut every round face
    short, so the cell's inner half has the lesser slack of the two corners that bound that half."""
    total, last, failures = 0.0, np.full(2, -1.0), np.zeros(2)
    holds = np.zeros((len(STEPS) + 1, len(STEPS) + 1))
    for i in range(len(STEPS)):
        for j in range(len(STEPS)):
            share = shares[0, i] * shares[1, j]
            if share < 1e-7:
                continue
            has_slack = min(slack[i, j, 0], slack[i, j, 1]) > narrowing
            for side in range(2 if has_slack else 0):
                room = min(slack[i, j, side] - narrowing, limit)
                # Neighbouring cells mostly have the same slack; a little less is on the safe side.
                if not last[side] <= room < last[side] + 0.02 * deviation:
                    last[side], failures[side] = room, above(room, miss * (1 - 2 * side), deviation)
            outer = holds[i + 1, j + 1] = has_slack * max(1.0 - failures[0] - failures[1], 0.0)
            inner = max(min(holds[i, j + 1], holds[i + 1, j]), outer)
            total += share * (inner + outer) / 2
    return total


def best_boxes(
    slacks: Array, limits: Array, order: tuple[int, int, int], deviations: Array
) -> Array:
    """(C, 6) of each staircase, the one box that holds most under centred deviations (C, 6)."""
    boxes, slacks = limits.copy(), slacks.min(axis=3)
    sizes = np.empty((*slacks.shape, 3))
    sizes[..., order[0]], sizes[..., order[1]], sizes[..., order[2]] = STEPS[:, None], STEPS, slacks
    sizes = np.minimum(sizes.reshape(len(slacks), -1, 3), limits[:, None, :3]).clip(1e-4)
    # The normal tail is about this exponential, which is enough to choose by.
    tails = np.exp(-0.5 * (sizes / deviations[:, None, :3]) ** 2)
    failures = -np.log1p(-tails).sum(axis=2)
    best = (failures - 1e-6 * np.log(sizes).sum(axis=2)).argmin(axis=1)
    boxes[:, :3] = sizes[np.arange(len(slacks)), best]
    return boxes

"""On a narrow face a millimetre matters, and evenly spread places miss its middle by more."""

import math
from collections.abc import Callable

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping.candidates import _tuning as tuning
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.transform_tree import pose_matrix

_MOST_MOVED = 150
# The cosine within which two frames are on one face.
_SAME_FACE = math.cos(math.radians(30))
# Along x and y in metres, then about x, y and z in radians. Each round takes a share of them.
_FIRST_STEPS, _ROUNDS = np.array([0.002, 0.002, 0, 0.08, 0.08, 0.4]), (1, 0.5, 0.25, 0.125)


def centred_frames(frames: Array, chances_of: Callable[[Array], Array], spacing: float) -> Array:
    """The frames (C, 4, 4), of which the best within each `spacing` has climbed to where it holds
    best. `chances_of` gives the probability (N,) that frames (N, 4, 4) hold."""
    if not len(frames):
        return frames
    frames, chances = frames.copy(), chances_of(frames)
    rows = _local_bests(frames, chances, spacing)
    for share in _ROUNDS if len(rows) else ():
        for step in np.diag(share * _FIRST_STEPS)[_FIRST_STEPS > 0]:
            start = frames[rows]
            for shift, turn in (np.split(step, 2), np.split(-step, 2)):
                moved = start @ pose_matrix(shift, quaternion.from_rotation_vector(turn))
                better = (new := chances_of(moved)) > chances[rows]
                frames[rows[better]], chances[rows[better]] = moved[better], new[better]
    return frames


def _local_bests(frames: Array, chances: Array, spacing: float) -> Array:
    """The rows that beat their neighbours, and have something to gain; the likeliest first."""
    from scipy.spatial import KDTree

    pairs = KDTree(frames[:, :3, 3]).query_pairs(spacing, output_type="ndarray")
    pairs = pairs[frames[pairs, :3, 2].prod(axis=1).sum(axis=1) > _SAME_FACE]
    low, high = tuning.WORTH_CENTRING
    is_best = (low < chances) & (chances < high)
    is_best[pairs[np.arange(len(pairs)), chances[pairs].argmin(axis=1)]] = False
    rows = np.flatnonzero(is_best)
    return rows[np.argsort(-chances[rows], kind="stable")[:_MOST_MOVED]]

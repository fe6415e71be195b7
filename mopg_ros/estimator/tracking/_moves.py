"""Which of an object's views belong together, and between which of them it moved.

Starting from the newest view's modes, each older view either agrees with a mode and sharpens
it, or shows that the object has moved since, and then it and all before it are left out.
"""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.sensing import GAUSSIAN, Variances, overlap, turn_variance
from mopg_ros.estimator.tracking._fusion import fuse_views

# The poses that an object might take: some tenths of a cubic metre, at any rotation.
LOG_POSE_VOLUME = math.log(0.3 * 8 * math.pi**2)
GATE = 80.0
# The chance, between two views, of a nudge, a push, or being put anywhere; and their variances.
_MOVES = ((0.005, (0.01**2, 0.05**2)), (0.005, (0.05**2, 0.3**2)), (0.002, (0.3**2, 1.5**2)))
_NEGLIGIBLE = 1e-4
_SAME_MODE = 0.5
_MODE = np.dtype(
    [
        ("log_weight", float),
        ("depth", np.int64),  # how many views it takes a factor from, back to the last move
        ("factor", np.int64),  # the oldest of those
        ("parent", np.int64),  # the mode that has the others
        ("log_evidence", float),
        ("agreement", float),  # the log of the odds that its views agree by more than accident
    ]
)


class Views(NamedTuple):
    """Of one object, newest first. Each has its run of factors, and of Gaussians beside them."""

    factors: Array
    gaussians: Array
    starts: Array
    viewpoints: Array
    radius: float
    """The object's."""
    drift: Variances
    """In one second."""


@kernel
def explain(views: Views, most: int) -> tuple[Array, Array, Array, float]:
    """Weights, Gaussians and records of at most so many modes, heaviest first; the weight lost."""
    made, dropped = views.starts[1], 0.0
    modes = np.zeros(len(views.factors) * (1 + max(2 * most, made)), _MODE)
    gaussians, live = np.empty(len(modes), GAUSSIAN), list(range(made))
    for k in live:
        gaussians[k], mode = views.gaussians[k], modes[k]
        mode.log_weight, mode.depth, mode.factor = views.factors[k].log_weight, 1, k
        if len(views.viewpoints) > 1:
            mode.log_evidence = _fuse(views, modes, gaussians, k)[1]
    for age in range(1, len(views.viewpoints)):
        still = [k for k in live if modes[k].depth == age]
        if not still:
            break
        # A mode that ended at a later move is indifferent to this view: it keeps its share.
        share, first_child = _log_total(modes, still), made
        for k in still:
            made = _extend(views, modes, gaussians, k, made)
        children = list(range(first_child, made))
        shift = share - _log_total(modes, still + children)
        for k in still + children:
            modes[k].log_weight += shift
        # Light modes are carried along, since an older view may yet favour them.
        distinct = _merged(modes, gaussians, live + children, views.radius)
        live, lost = _heaviest(modes, distinct, 2 * most, 1e-9)
        dropped += lost
    live, lost = _heaviest(modes, live, most, _NEGLIGIBLE)
    kept, kept_gaussians = np.empty(len(live), _MODE), np.empty(len(live), GAUSSIAN)
    weights, log_total = np.empty(len(live)), _log_total(modes, live)
    for rank, k in enumerate(live):
        kept[rank], kept_gaussians[rank] = modes[k], gaussians[k]
        weights[rank] = math.exp(modes[k].log_weight - log_total)
    return weights, kept_gaussians, kept, dropped + lost


@kernel
def _extend(views: Views, modes: Array, gaussians: Array, k: int, made: int) -> int:
    """Add a child for each factor of the next older view that mode k can agree with.

    The mode itself then stands for a move since that view. Returns the new count of modes.
    """
    mode, moved = modes[k], 1e-30
    seconds = views.viewpoints[0].stamp - views.viewpoints[mode.depth].stamp
    drift = (views.drift[0] * seconds, views.drift[1] * seconds)
    for row in range(views.starts[mode.depth], views.starts[mode.depth + 1]):
        log_weight = views.factors[row].log_weight
        for chance, variances in _MOVES:
            log_density = overlap(gaussians, k, views.gaussians, row, variances, views.radius)[1]
            moved += chance * math.exp(log_weight + log_density)
        if not overlap(gaussians, k, views.gaussians, row, drift, views.radius)[0] < GATE:
            continue
        child = modes[made]
        child.depth, child.factor, child.parent = mode.depth + 1, row, k
        own, offered = gaussians[k].covariance, views.gaussians[row].covariance
        sharper = turn_variance(offered) < 0.25 * turn_variance(own)
        gaussians[made] = views.gaussians[row] if sharper else gaussians[k]
        fused, child.log_evidence = _fuse(views, modes, gaussians, made)
        if math.isfinite(child.log_evidence):
            likelihood = log_weight + child.log_evidence - mode.log_evidence
            child.log_weight = mode.log_weight + likelihood
            child.agreement = mode.agreement + likelihood + LOG_POSE_VOLUME
            gaussians[made], made = fused[0], made + 1
    mode.log_weight += math.log(moved)
    return made


@kernel
def _fuse(views: Views, modes: Array, gaussians: Array, k: int) -> tuple[Array, float]:
    """`fuse_views` for the factors of mode k, starting at its Gaussian."""
    chosen, mode = np.empty(modes[k].depth, np.int64), modes[k]
    for age in range(len(chosen) - 1, -1, -1):
        chosen[age], mode = mode.factor, modes[mode.parent]
    return fuse_views(views.factors, chosen, views.viewpoints, gaussians[k], views.drift)


@kernel
def _merged(modes: Array, gaussians: Array, live: list[int], radius: float) -> list[int]:
    """Join modes that the views have brought to one pose. Modes that differ are never averaged."""
    kept = live[:0]
    for k in _by_weight(modes, live):
        for other in kept:
            if modes[other].depth == modes[k].depth and (
                overlap(gaussians, other, gaussians, k, (0.0, 0.0), radius)[0] < _SAME_MODE
            ):
                modes[other].log_weight = _log_total(modes, [other, k])
                break
        else:
            kept.append(k)
    return kept


@kernel
def _heaviest(modes: Array, live: list[int], most: int, least: float) -> tuple[list[int], float]:
    """At most so many modes, heaviest first, and the weight of the rest."""
    kept, lost = live[:0], 0.0
    for k in _by_weight(modes, live):
        weight = math.exp(modes[k].log_weight)
        if len(kept) < most and weight > least:
            kept.append(k)
        else:
            lost += weight
    return kept, lost


@kernel
def _by_weight(modes: Array, live: list[int]) -> list[int]:
    ordered = live[:0]
    for k in live:
        place = len(ordered)
        while place and modes[ordered[place - 1]].log_weight < modes[k].log_weight:
            place -= 1
        ordered.insert(place, k)
    return ordered


@kernel
def _log_total(modes: Array, some: list[int]) -> float:
    top, total = -math.inf, 0.0
    for k in some:
        top = max(top, modes[k].log_weight)
    for k in some:
        total += math.exp(modes[k].log_weight - top)
    return top + math.log(total)

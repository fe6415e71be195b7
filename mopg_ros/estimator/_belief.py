"""The belief about one object, worked out afresh from the views that are kept of it.

Starting from the newest view's modes, each older view either agrees with a mode and sharpens
it, or shows that the object has moved since, and then it and all before it are left out.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator._catalog import Entry
from mopg_ros.estimator._existence import Existence, pooled
from mopg_ros.estimator._filter import VIEWPOINT, fuse_views
from mopg_ros.estimator._gaussians import Placement, Variances, about_origin, overlap
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.mixture import Mixture

# The poses that an object might take: some tenths of a cubic metre, at any rotation.
LOG_POSE_VOLUME = math.log(0.3 * 8 * math.pi**2)
# The chance, between two views, of a nudge, a push, or being put anywhere; and their variances.
_MOVES = ((0.005, (0.01**2, 0.05**2)), (0.005, (0.05**2, 0.3**2)), (0.002, (0.3**2, 1.5**2)))
GATE = 80.0
_NEGLIGIBLE = 1e-4
_SAME_MODE = 0.5


@dataclass(frozen=True, eq=False)
class View:
    """What one image showed of one object."""

    factors: Array
    gaussians: Array
    """Each factor alone, in the fixed frame."""
    existence: Existence
    stamp: float
    camera: str
    placement: Placement
    """The camera's pose."""
    cursory: bool
    """Whether only regions were searched, which the detector does at a lower resolution."""


class _Mode(NamedTuple):
    log_weight: float
    gaussian: Array
    """(1,)."""
    chosen: tuple[int, ...]
    """The factor that it takes from each view, from the newest back to the last move."""
    log_evidence: float | None = None
    agreement: float = 0.0
    """The log of the odds that its views agree by more than accident."""


@dataclass(frozen=True, eq=False)
class Belief:
    weights: Array
    gaussians: Array
    """Heaviest first."""
    dropped: float
    existence: Existence
    depth: int
    """How many of the views, from the newest, still bear on it."""


def drift_of(settings: EstimatorSettings, seconds: float = 1.0) -> Variances:
    turn = math.radians(settings.rotation_drift)
    return settings.position_drift**2 * abs(seconds), turn**2 * abs(seconds)


def mixture_of(
    weights: Array, gaussians: Array, entry: Entry, settings: EstimatorSettings, age: float = 0.0
) -> Mixture:
    """Over the pose of the model's own frame, with the errors that no view can reduce."""
    shift, turn = drift_of(settings, age)
    shift += settings.model_position_error**2
    turn += math.radians(settings.model_rotation_error) ** 2
    poses = about_origin(gaussians, entry.centre, entry.radius, (shift, turn))
    return Mixture.from_pose_covariances(weights, *poses)


def believe(views: list[View], entry: Entry, settings: EstimatorSettings) -> Belief:
    """Fuse views, which come newest first."""
    weights = views[0].factors["log_weight"].tolist()
    modes = [_Mode(w, views[0].gaussians[k : k + 1], (k,)) for k, w in enumerate(weights)]
    dropped, fusion = 0.0, _Fusion(views, entry, settings) if len(views) > 1 else None
    for age in range(1, len(views)):
        still = [mode for mode in modes if len(mode.chosen) == age]
        if fusion is None or not still:
            break
        children = [child for mode in still for child in fusion.extend(mode)]
        # A mode that ended at a later move is indifferent to this view: it keeps its share.
        shift = _log_total(still) - _log_total(children)
        modes = [mode for mode in modes if len(mode.chosen) < age]
        modes += [child._replace(log_weight=child.log_weight + shift) for child in children]
        # Light modes are carried along, since an older view may yet favour them.
        modes, lost = _heaviest(_merged(modes, entry), 2 * settings.max_components, 1e-9)
        dropped += lost
    modes, lost = _heaviest(modes, settings.max_components, _NEGLIGIBLE)
    shares = np.exp([mode.log_weight for mode in modes])
    used = views[: len(modes[0].chosen)]
    return Belief(
        weights=shares / shares.sum(),
        gaussians=_joined([mode.gaussian for mode in modes]),
        dropped=min(dropped + lost, 1.0),
        existence=pooled([view.existence for view in used], modes[0].agreement),
        depth=max(len(mode.chosen) for mode in modes),
    )


class _Fusion:
    """The factors of all views in one table."""

    def __init__(self, views: list[View], entry: Entry, settings: EstimatorSettings) -> None:
        self._views, self._radius, self._settings = views, entry.radius, settings
        cameras = list(dict.fromkeys(view.camera for view in views))
        counts = [len(view.factors) for view in views]
        rows = [(*view.placement, view.stamp, cameras.index(view.camera)) for view in views]
        self._viewpoints = np.array(rows, VIEWPOINT).repeat(counts)
        self._factors = _joined([view.factors for view in views])
        self._starts = [sum(counts[:age]) for age in range(len(views))]

    def extend(self, mode: _Mode) -> list[_Mode]:
        """A mode with each mode of the next older view that it can agree with, and with none."""
        view, children, moved = self._views[len(mode.chosen)], [], 1e-30
        drift = drift_of(self._settings, self._views[0].stamp - view.stamp)
        before = mode.log_evidence
        if before is None:
            before = self._fuse(mode.chosen, mode.gaussian, 0)[1]
        for k, log_weight in enumerate(view.factors["log_weight"].tolist()):
            pair = (mode.gaussian, 0, view.gaussians, k)
            for chance, variances in _MOVES:
                moved += chance * math.exp(log_weight + overlap(*pair, variances, self._radius)[1])
            if not overlap(*pair, drift, self._radius)[0] < GATE:
                continue
            chosen = (*mode.chosen, self._starts[len(mode.chosen)] + k)
            sharper = _turn_variance(view.gaussians[k]) < 0.25 * _turn_variance(mode.gaussian[0])
            gaussian, after = self._fuse(chosen, *(pair[2:] if sharper else pair[:2]))
            if math.isfinite(after):
                likelihood = log_weight + after - before
                agreement = mode.agreement + likelihood + LOG_POSE_VOLUME
                children.append(
                    _Mode(mode.log_weight + likelihood, gaussian, chosen, after, agreement)
                )
        return [*children, mode._replace(log_weight=mode.log_weight + math.log(moved))]

    def _fuse(self, chosen: tuple[int, ...], start: Array, index: int) -> tuple[Array, float]:
        drift = drift_of(self._settings)
        return fuse_views(self._factors, self._viewpoints, np.array(chosen), start, index, drift)


def _merged(modes: list[_Mode], entry: Entry) -> list[_Mode]:
    """Join modes that the views have brought to one pose. Modes that differ are never averaged."""
    kept: list[_Mode] = []
    for mode in sorted(modes, key=lambda mode: -mode.log_weight):
        for i, other in enumerate(kept):
            if len(other.chosen) == len(mode.chosen) and (
                overlap(other.gaussian, 0, mode.gaussian, 0, (0.0, 0.0), entry.radius)[0]
                < _SAME_MODE
            ):
                kept[i] = other._replace(log_weight=_log_total([other, mode]))
                break
        else:
            kept.append(mode)
    return kept


def _heaviest(modes: list[_Mode], count: int, least: float) -> tuple[list[_Mode], float]:
    """At most `count` modes, heaviest first, and the weight of the rest."""
    modes = sorted(modes, key=lambda mode: -mode.log_weight)
    count = min(count, sum(mode.log_weight > math.log(least) for mode in modes))
    return modes[:count], sum(math.exp(mode.log_weight) for mode in modes[count:])


def _log_total(modes: list[_Mode]) -> float:
    top = max(mode.log_weight for mode in modes)
    return top + math.log(sum(math.exp(mode.log_weight - top) for mode in modes))


def _turn_variance(gaussian: Array) -> float:
    covariance = gaussian["covariance"]
    return float(covariance[3, 3] + covariance[4, 4] + covariance[5, 5])


def _joined(tables: list[Array]) -> Array:
    # np.concatenate spends longer comparing the records' fields than this takes altogether.
    return np.frombuffer(bytearray().join(table.tobytes() for table in tables), tables[0].dtype)

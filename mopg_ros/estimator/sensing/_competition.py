"""Hypotheses compete for keypoints. Those of one physical object become the modes of a sighting."""

from dataclasses import dataclass, field

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.matching import Entry
from mopg_ros.estimator.sensing._existence import Existence
from mopg_ros.estimator.sensing._gaussians import distance
from mopg_ros.estimator.sensing._hypotheses import Hypothesis
from mopg_ros.estimator.sensing._odds import compare
from mopg_ros.estimator.sensing._quadratic_form import FACTOR, Errors, summarize
from mopg_ros.geometry.vectors import add, cross, dot, rotate, unit
from mopg_ros.values import Patch, Pose

_MOST_MODES = 8
_HOPELESS = -25.0
# Two modes closer than this squared Mahalanobis distance are one.
_SAME_MODE = 3.0


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one image says about one object."""

    entry: Entry
    factors: Array
    """One for each mode, heaviest first."""
    existence: Existence


@dataclass(eq=False)
class _Claim:
    """The best hypothesis for some keypoints, and its log odds against others of its model."""

    leader: Hypothesis
    existence: Existence
    modes: list[tuple[float, Hypothesis]] = field(default_factory=list)


def compete(hypotheses: list[Hypothesis], keypoints: Array, errors: Errors) -> list[Evidence]:
    """The objects that the hypotheses stand for, strongest first."""
    claims: list[_Claim] = []
    owners = np.zeros(len(keypoints), np.int64)  # Each site's claim, counted from 1.
    for hypothesis in sorted(hypotheses, key=lambda hypothesis: -hypothesis.gain):
        rival, contested = _chief_rival(hypothesis.inliers, keypoints, owners, len(claims))
        share = contested / hypothesis.gain
        host = _same_object(claims, hypothesis, claims[rival] if share > 0.3 else None)
        if host is not None:
            host.modes.append((_log_odds(hypothesis, host.leader, keypoints), hypothesis))
            evidence = max(host.existence.evidence, hypothesis.evidence)
            host.existence = host.existence._replace(evidence=evidence)
            _take(hypothesis.inliers, keypoints, owners, claims.index(host))
            continue
        reach = hypothesis.patch[1] / hypothesis.entry.spread
        existence = Existence.of(hypothesis.evidence, hypothesis.coverage, reach)
        if share > 0.5:
            other = claims[rival]
            odds = _log_odds(hypothesis, other.leader, keypoints)
            existence, other.existence = existence.against(odds), other.existence.against(-odds)
        elif share > 0:
            existence = existence.keeping(1 - share)
        _take(hypothesis.inliers, keypoints, owners, len(claims))
        claims.append(_Claim(hypothesis, existence, [(0.0, hypothesis)]))
    results = [_evidence(claim, keypoints, errors) for claim in claims if claim.existence.possible]
    return [evidence for evidence in results if len(evidence.factors)]


def _log_odds(hypothesis: Hypothesis, rival: Hypothesis, keypoints: Array) -> float:
    return compare(
        hypothesis.inliers,
        hypothesis.entry.features,
        rival.inliers,
        rival.entry.features,
        keypoints,
    )


def _same_object(
    claims: list[_Claim], hypothesis: Hypothesis, rival: _Claim | None
) -> _Claim | None:
    entry = hypothesis.entry
    for claim in claims:
        if claim.leader.entry is entry and (
            claim is rival
            or entry.collides(claim.leader.pose[:2], hypothesis.pose[:2])
            or _drawn_alike(hypothesis.patch, hypothesis.pose, claim.leader.pose)
        ):
            return claim
    return None


def _evidence(claim: _Claim, keypoints: Array, errors: Errors) -> Evidence:
    entry = claim.leader.entry
    modes = sorted(claim.modes, key=lambda mode: -mode[0])[: 2 * _MOST_MODES]
    factors = np.zeros(len(modes), FACTOR)
    weights: list[float] = []
    for odds, hypothesis in modes:
        if odds < modes[0][0] + _HOPELESS or len(weights) == _MOST_MODES:
            break
        fit = (hypothesis.pose, hypothesis.inliers, keypoints, entry.features)
        if summarize(*fit, hypothesis.patch, errors, factors, len(weights)) and not (
            weights and _repeats(factors, len(weights))
        ):
            weights.append(odds)
    factors = factors[: len(weights)]
    if weights not in ([], [0.0]):
        factors["log_weight"] = weights - np.logaddexp.reduce(weights)
    return Evidence(entry, factors, claim.existence)


@kernel
def _drawn_alike(patch: Patch, pose: Pose, other: Pose) -> bool:
    """Whether two poses put a patch in one place in the image, as no two objects could.

    Right matches whose cues mislead are left over by the true pose, and can agree on a false one.
    """
    here, there = add(rotate(pose[0], patch[0]), pose[1]), add(rotate(other[0], patch[0]), other[1])
    miss = cross(unit(here), there)
    return bool(dot(miss, miss) < (0.2 * patch[1] + 0.003) ** 2)


@kernel
def _repeats(factors: Array, index: int) -> bool:
    new = factors[index]
    for old in factors[:index]:
        if (
            distance(old.rotation, old.position, new.rotation, new.position, old.covariance)[0]
            < _SAME_MODE
        ):
            return True
    return False


@kernel
def _chief_rival(inliers: Array, keypoints: Array, owners: Array, claims: int) -> tuple[int, float]:
    """The claim that holds most of these inliers' gain, and the gain that any claim holds."""
    held, chief, total = np.zeros(claims + 1), 0, 0.0
    for match in inliers:
        owner = owners[keypoints[match.keypoint].site] - 1
        if owner >= 0:
            held[owner] += match.gain
            total += match.gain
            chief = owner if held[owner] > held[chief] else chief
    return chief, total


@kernel
def _take(inliers: Array, keypoints: Array, owners: Array, claim: int) -> None:
    for match in inliers:
        site = keypoints[match.keypoint].site
        owners[site] = owners[site] or claim + 1

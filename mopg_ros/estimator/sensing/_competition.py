"""Hypotheses compete for keypoints. Those of one physical object become the modes of a sighting."""

import math
from dataclasses import dataclass, field

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.sensing import _tuning as tuning
from mopg_ros.estimator.sensing._existence import Existence
from mopg_ros.estimator.sensing._hypotheses import Hypothesis, ImageSearch
from mopg_ros.estimator.sensing._odds import compare
from mopg_ros.estimator.sensing._quadratic_form import FORM, Errors, summarize
from mopg_ros.estimator.sensing._relief import Relief, relief_of
from mopg_ros.geometry.vectors import add, cross, dot, rotate, unit
from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.components import empty_components, overlap
from mopg_ros.values import Patch, ScaledPose

_MOST_MODES = 8


@dataclass(frozen=True, eq=False)
class Evidence:
    """What one image says about one object."""

    known: KnownModel
    mixture: Mixture
    """T_camera_centre, heaviest first."""
    forms: Array
    """The quadratic form of each component."""
    existence: Existence
    relief: Relief | None


@dataclass(eq=False)
class _Contender:
    """The best hypothesis for some keypoints, and its log odds against others of its model."""

    leader: Hypothesis
    existence: Existence
    modes: list[tuple[float, Hypothesis]] = field(default_factory=list)


def compete(hypotheses: list[Hypothesis], image: ImageSearch, errors: Errors) -> list[Evidence]:
    """The objects that the hypotheses stand for, strongest first."""
    keypoints = image.keypoints
    contenders: list[_Contender] = []
    owners = np.zeros(len(keypoints), np.int64)  # Each site's contender, counted from 1.
    for hypothesis in sorted(hypotheses, key=lambda hypothesis: -hypothesis.gain):
        rival, contested = (
            _chief_rival(hypothesis.inliers, keypoints, owners, len(contenders))
            if contenders
            else (0, 0.0)
        )
        share = contested / hypothesis.gain
        host = _same_object(contenders, hypothesis, contenders[rival] if share > 0.3 else None)
        if host is not None:
            host.modes.append((_log_odds(hypothesis, host.leader, keypoints), hypothesis))
            evidence = max(host.existence.evidence, hypothesis.evidence)
            host.existence = host.existence._replace(evidence=evidence)
            _take(hypothesis.inliers, keypoints, owners, contenders.index(host))
            continue
        reach = hypothesis.patch[1] / hypothesis.known.spread
        existence = Existence.of(hypothesis.evidence, hypothesis.coverage, reach)
        if share > 0.5:
            other = contenders[rival]
            odds = _log_odds(hypothesis, other.leader, keypoints)
            existence, other.existence = existence.against(odds), other.existence.against(-odds)
        elif share > 0:
            existence = existence.keeping(1 - share)
        if len(hypotheses) > 1:
            _take(hypothesis.inliers, keypoints, owners, len(contenders))
        contenders.append(_Contender(hypothesis, existence, [(0.0, hypothesis)]))
    results = [
        _evidence(contender, image, errors)
        for contender in contenders
        if contender.existence.possible
    ]
    return [evidence for evidence in results if evidence]


def _log_odds(hypothesis: Hypothesis, rival: Hypothesis, keypoints: Array) -> float:
    return compare(
        hypothesis.inliers,
        hypothesis.known.features,
        rival.inliers,
        rival.known.features,
        keypoints,
    )


def _same_object(
    contenders: list[_Contender], hypothesis: Hypothesis, rival: _Contender | None
) -> _Contender | None:
    known = hypothesis.known
    for contender in contenders:
        if contender.leader.known is known and (
            contender is rival
            or known.collides(contender.leader.pose[:2], hypothesis.pose[:2])
            or _drawn_alike(hypothesis.patch, hypothesis.pose, contender.leader.pose)
        ):
            return contender
    return None


def _evidence(contender: _Contender, image: ImageSearch, errors: Errors) -> Evidence | None:
    known, keypoints = contender.leader.known, image.keypoints
    if known.model.scale_error:
        errors = errors._replace(scale=known.model.scale_sigma(errors.scale))
    modes = sorted(contender.modes, key=lambda mode: -mode[0])[: 2 * _MOST_MODES]
    forms, components = np.empty(len(modes), FORM), empty_components(len(modes))
    weights: list[float] = []
    for odds, hypothesis in modes:
        if odds < modes[0][0] + tuning.HOPELESS or (k := len(weights)) == _MOST_MODES:
            break
        fit = (hypothesis.pose, hypothesis.inliers, keypoints, known.features)
        if summarize(*fit, errors, forms, components, k) and not any(
            overlap(components, j, components, k, (0.0, 0.0), 0.0)[0] < tuning.SAME_MODE
            for j in range(k)
        ):
            weights.append(math.exp(odds - modes[0][0]))
    if not (count := len(weights)):
        return None
    kept = components[0][:count], components[1][:count], components[2][:count]
    mixture = Mixture.of_arrays(np.array(weights) / sum(weights), kept)
    leader, relief = modes[0][1], None
    if image.features.depths is not None:
        relief = relief_of(leader.pose, leader.inliers, keypoints, known.features)
    return Evidence(known, mixture, forms[:count], contender.existence, relief)


@kernel
def _drawn_alike(patch: Patch, pose: ScaledPose, other: ScaledPose) -> bool:
    """Whether two poses put a patch in one place in the image, as no two objects could.

    Right matches whose cues mislead are left over by the true pose, and can agree on a false one.
    """
    here, there = add(rotate(pose[0], patch[0]), pose[1]), add(rotate(other[0], patch[0]), other[1])
    miss = cross(unit(here), there)
    return bool(dot(miss, miss) < (0.2 * patch[1] + 0.003) ** 2)


@kernel
def _chief_rival(
    inliers: Array, keypoints: Array, owners: Array, contenders: int
) -> tuple[int, float]:
    """The contender that holds most of these inliers' gain, and the gain that any holds."""
    held, chief, total = np.zeros(contenders + 1), 0, 0.0
    for match in inliers:
        owner = owners[keypoints[match.keypoint].site] - 1
        if owner >= 0:
            held[owner] += match.gain
            total += match.gain
            chief = owner if held[owner] > held[chief] else chief
    return chief, total


@kernel
def _take(inliers: Array, keypoints: Array, owners: Array, contender: int) -> None:
    for match in inliers:
        site = keypoints[match.keypoint].site
        owners[site] = owners[site] or contender + 1

"""Whether an object only looks like its model: by parallax, by its depths, and by its pixels."""

import math
import statistics
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mopg_ros.estimator.detection import Differences, Relief
from mopg_ros.estimator.smoothing import SIZE, STRAIN, Keyframe, Posterior
from mopg_ros.estimator.tracking import _tuning as tuning

# The share of its existence that an impostor keeps: the model itself may be what is wrong.
_LEAST_GENUINE = 0.1
_FLAT = "lacks its shape: a flat picture of it, perhaps"
_BY_PIXELS = {
    "colour": "its colour differs",
    "texture": "part of its print differs",
    "mirrored": "it is mirrored: a reflection, perhaps",
    "level": "its surroundings are level with it: a flat picture of it, perhaps",
}
_SWAPPED = "its colour differs, unless the camera swaps red and blue by calling bgr8 rgb8"
_LATEST = 5


class Impostor(NamedTuple):
    probability: float = 0.0
    difference: str = ""
    """From the model, in words that follow "but"."""
    unmasked_at: float = math.inf
    """The stamp of the oldest keyframe by whose parallax it was certain."""
    since: float = -math.inf
    """The stamp from which depths and pixels count."""
    reliefs: tuple[tuple[float, Relief], ...] = ()
    """The latest with their stamps, newest first. They outlive their keyframes, as in a jump."""
    is_swapped: bool = False
    """Whether it fits only with red for blue. That may be the camera's fault, so it stays as likely
    to exist; or another flavour, so it gets no flag."""

    @property
    def is_likely(self) -> bool:
        return self.probability > 0.5 or self.is_swapped

    @property
    def is_unmasked(self) -> bool:
        return self.unmasked_at < math.inf

    @property
    def genuine(self) -> float:
        return max(1 - self.probability, _LEAST_GENUINE)


def impostor_in(
    keyframes: Sequence[Keyframe], posterior: Posterior | None, focal_error: float, before: Impostor
) -> Impostor:
    """From some sides a picture cannot be told from the thing. So one that was unmasked by
    keyframes that have gone stays so, until as many viewpoints as are kept have cleared it."""
    latest = [keyframe for keyframe in keyframes if keyframe.stamp >= before.since]
    parallax, reliefs = _by_parallax(posterior), _with_reliefs_of(latest, before.reliefs)
    measured = [found for k in latest if (found := k.measurement.differences)]
    if is_swapped := any(each.colour - each.swapped > 0.5 for each in measured[:3]):
        measured = [each._replace(colour=each.swapped) for each in measured]
    findings = [*parallax, *_by_depth([r for _, r in reliefs], focal_error), *_by_pixels(measured)]
    if parallax and parallax[0][0] > 1 - tuning.LIGHT_MODE:
        unmasked_at = min(before.unmasked_at, keyframes[-1].stamp)
        return Impostor(1.0, parallax[0][1], unmasked_at, before.since, reliefs)
    if before.unmasked_at < keyframes[-1].stamp and len(keyframes) < tuning.MOST_KEYFRAMES:
        return before
    probability = 1 - math.prod(1 - chance for chance, _ in findings)
    difference = max(findings)[1] if probability > tuning.LIGHT_MODE else ""
    if is_swapped and probability <= 0.5:
        difference = _SWAPPED
    return Impostor(
        probability, difference, since=before.since, reliefs=reliefs, is_swapped=is_swapped
    )


def _by_parallax(posterior: Posterior | None) -> list[tuple[float, str]]:
    findings = []
    for each in posterior.explanations if posterior else ():
        if each.kind.size and abs(each.mean[SIZE]) > tuning.IMPOSTOR_SIZE:
            findings.append((each.weight, _of_size(each.mean[SIZE])))
        if each.kind.strain and np.linalg.norm(each.mean[STRAIN]) > tuning.IMPOSTOR_SIZE:
            findings.append((each.weight, _FLAT))
    # These exclude each other, so their weights add.
    return [(min(sum(w for w, _ in findings), 1.0), max(findings)[1])] if findings else []


def _with_reliefs_of(
    keyframes: Sequence[Keyframe], earlier: Sequence[tuple[float, Relief]]
) -> tuple[tuple[float, Relief], ...]:
    sure = (k for k in keyframes if k.measurement.existence.beyond_doubt)
    by_stamp = dict(earlier) | {k.stamp: k.measurement.relief for k in sure if k.measurement.relief}
    return tuple(sorted(by_stamp.items(), reverse=True)[:_LATEST])


def _by_depth(reliefs: Sequence[Relief], focal_error: float) -> list[tuple[float, str]]:
    if not reliefs:
        return []
    if 2 * sum(relief.flat for relief in reliefs) >= len(reliefs):
        return [(1.0, _FLAT)]
    error = statistics.median(relief.size for relief in reliefs) / (1 + focal_error) - 1
    return [(1.0, _of_size(error))] if abs(error) > tuning.IMPOSTOR_SIZE else []


def _by_pixels(measured: Sequence[Differences]) -> list[tuple[float, str]]:
    """Each by the worst of the last three keyframes that could tell."""
    findings = []
    for name, difference in _BY_PIXELS.items():
        chances = [chance for each in measured if (chance := getattr(each, name)) is not None]
        findings.append((max(chances[:3], default=0.0), difference))
    return findings


def _of_size(error: float) -> str:
    return f"{abs(error):.0%} {'larger' if error > 0 else 'smaller'}"

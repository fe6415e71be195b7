"""An object's hypotheses, as the mixture that one image gives."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.detection import _tuning as tuning
from mopg_ros.estimator.detection._existence import Differences, Existence
from mopg_ros.estimator.detection._fit import polish
from mopg_ros.estimator.detection._hypotheses import Hypothesis, ImageSearch
from mopg_ros.estimator.detection._quadratic_form import FORM, Errors, add_table_error, summarize
from mopg_ros.estimator.detection._relief import Relief
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.components import empty_components, mean_pose, overlap

MOST_MODES = 8
Mode = tuple[float, Hypothesis]
"""A hypothesis, with its log odds against the object's other hypotheses."""


@dataclass(eq=False)
class Detection:
    """The best hypothesis for some keypoints, and the others that stand for the same object."""

    leader: Hypothesis
    existence: Existence
    modes: list[Mode]
    relief: Relief | None = None
    differences: Differences | None = None
    """None unless it was compared with the pixels."""
    by_pixels: float = -math.inf
    """The log odds that the pixels alone give it."""

    @property
    def plausible_modes(self) -> list[Mode]:
        """The modes whose odds are not negligible, likeliest first."""
        modes = sorted(self.modes, key=lambda mode: -mode[0])[: 2 * MOST_MODES]
        return [mode for mode in modes if mode[0] >= modes[0][0] + tuning.HOPELESS]


@dataclass(frozen=True, eq=False)
class PoseMeasurement:
    """One object's pose and existence, as measured in one image."""

    known: KnownModel
    mixture: Mixture
    """T_camera_centre, heaviest first."""
    forms: Array
    """The quadratic form of each component."""
    existence: Existence
    relief: Relief | None
    differences: Differences | None
    by_pixels: float = -math.inf

    def collides(self, other: "PoseMeasurement") -> bool:
        """Whether two measurements in one image are of one object."""
        here, there = (mean_pose(each.mixture.arrays, 0) for each in (self, other))
        return self.known is other.known and self.known.collides(here, there)


def measurements_of(
    detections: Sequence[Detection], image: ImageSearch, errors: Errors
) -> list[PoseMeasurement]:
    found = (_measurement(each, image, errors) for each in detections if each.existence.possible)
    return [evidence for evidence in found if evidence]


def _measurement(
    detection: Detection, image: ImageSearch, errors: Errors
) -> PoseMeasurement | None:
    known, modes = detection.leader.known, detection.plausible_modes
    errors = errors._replace(
        scale=known.model.scale_sigma(errors.scale),
        shape=math.hypot(errors.shape, modes[0][1].strain),
        surface=math.hypot(errors.surface, modes[0][1].waviness),
    )
    forms, components = np.empty(len(modes), FORM), empty_components(len(modes))
    weights: list[float] = []
    for odds, mode in modes:
        if (k := len(weights)) == MOST_MODES:
            break
        fit = mode.fit or polish(mode.pose, mode.inliers, image.keypoints, known.features)
        if summarize(fit, mode.patch, errors, forms, components, k) and not any(
            overlap(components, j, components, k, (0.0, 0.0), 0.0)[0] < tuning.SAME_MODE
            for j in range(k)
        ):
            weights.append(math.exp(odds - modes[0][0]))
            if mode.support is not None:
                add_table_error(mode.support, forms[k], components, k)
    if not (count := len(weights)):
        return None
    kept = components[0][:count], components[1][:count], components[2][:count]
    mixture = Mixture.of_arrays(np.array(weights) / sum(weights), kept)
    findings = detection.existence, detection.relief, detection.differences, detection.by_pixels
    return PoseMeasurement(known, mixture, forms[:count], *findings)

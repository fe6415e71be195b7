"""What the perspective within single images says of a camera's focal length."""

import math
from collections import deque

import numpy as np

from mopg_ros._common import Array, remember
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.sensing import perspective_hint
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._view import View
from mopg_ros.geometry.placements import angle_between
from mopg_ros.geometry.vectors import Quaternion
from mopg_ros.mixture.operations.components import placement_in
from mopg_ros.values import CAMERA_ERRORS, FOCAL


class Perspective:
    """Hints from the latest views that each showed an object from another side."""

    def __init__(self, most: int = tuning.MOST_HINTS) -> None:
        self._hints: deque[tuple[float, float]] = deque(maxlen=most)
        self._last: dict[KnownModel, Quaternion] = {}

    def add(self, view: View, settings: EstimatorSettings) -> bool:
        evidence = view.evidence
        pose, last = placement_in(evidence.mixture.arrays, 0), self._last.get(evidence.known)
        if not view.existence.plain or (last and angle_between(last, pose[0]) < tuning.STINT_STEP):
            return False
        remember(self._last, evidence.known, pose[0], tuning.MOST_HINTS)
        self._hints.append(perspective_hint(evidence.forms[0], pose, settings.model_shape_error))
        return True

    def squares(self, bias: float = tuning.HINT_BIAS) -> Array:
        """Q over the camera's errors. All hints may share that `bias`, as from a lens's distortion."""
        row = np.zeros(CAMERA_ERRORS + 1)
        if len(self._hints) >= tuning.LEAST_HINTS:
            share, variance = self._pooled()
            row[FOCAL], row[-1] = 1.0, -share / max(1 - share, 0.2)
            row /= math.sqrt(variance + bias**2)
        return np.outer(row, row)

    def gross_scale(self) -> float | None:
        """The true focal length over the declared one, if that is far from 1 beyond doubt."""
        if len(self._hints) < 2 * tuning.LEAST_HINTS:
            return None
        share, variance = self._pooled()
        gross = abs(share) > tuning.GROSS_HINT + 3 * math.sqrt(variance)
        return 1 / max(1 - share, 0.1) if gross else None

    def _pooled(self) -> tuple[float, float]:
        """The hints' robust mean, and its variance by their own scatter if that is larger."""
        values, variances = np.array(self._hints).T
        order = values.argsort()
        weights = (1 / variances[order]).cumsum()
        mean = values[order[np.searchsorted(weights, weights[-1] / 2)]]
        scatter = max(
            float(np.sort((values - mean) ** 2 / variances)[len(values) // 2]) / 0.45, 1.0
        )
        trust = 1 / (scatter * variances + (values - mean) ** 2 / 4)
        return float(trust @ values / trust.sum()), 2 / float(trust.sum())

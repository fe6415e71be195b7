"""One camera's views of one object from many sides, since the object last jumped.

If they disagree, the camera may be at fault, or the object moves, or it is not what it seems.
"""

import math
from collections import deque
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._calibration import CameraBelief
from mopg_ros.estimator.tracking._explanations import (
    CameraPriors,
    Likelihood,
    Rivals,
    cautious_best,
    object_sigmas,
    shares_of,
    unusual,
)
from mopg_ros.estimator.tracking._fusion import OBJECT_ERRORS, SIZE, STRAIN, VELOCITY, drift_of
from mopg_ros.estimator.tracking._view import Sample, View

_PLAIN, _CREEPING, _MOVING, _RESIZED, _FLAT = range(5)


class Semblance(NamedTuple):
    """What parallax shows of an object. The weights are `unusual` ones."""

    resized: float = 0.0
    size_error: float = 0.0
    size_sigma: float = 0.0
    flat: float = 0.0
    noise: float = 1.0
    """By how much the views' variances exceed the declared ones, if they do."""


class Stint:
    def __init__(self) -> None:
        self.semblance = Semblance()
        self._restarts: deque[int] = deque(maxlen=tuning.MOST_RESTARTS)
        self._taken = 0
        self.restart([])

    def restart(self, samples: list[Sample]) -> None:
        self.samples = samples
        self.rivals: Rivals | None = None
        self._guess: Array | None = None

    def add(self, view: View, camera: CameraBelief, settings: EstimatorSettings) -> bool:
        """Whether the view was from a new side."""
        last = self.samples[-1] if self.samples else None
        if last and last.view.exposure.step_to(view.exposure, view.distance) < tuning.STINT_STEP:
            return False
        if not view.existence.beyond_doubt or (sample := Sample.nearest(view, last)) is None:
            return False
        if len(self.samples) >= tuning.MOST_IN_STINT:
            del self.samples[_most_redundant(self.samples)]
            self.rivals = self._fit(self.samples, camera, settings, 1)
        self._taken += 1
        rivals = self._fit([*self.samples, sample], camera, settings, 3) if last else None
        gain = _log_evidence(rivals, camera) - _log_evidence(self.rivals, camera)
        # A jump is rare, and one every second is no explanation at all.
        jumpy = (
            len(self._restarts) == tuning.MOST_RESTARTS
            and self._taken - self._restarts[0] < tuning.MOST_IN_STINT
        )
        if rivals is None or (gain < tuning.STINT_TEMPER * tuning.LOG_JUMP_DENSITY and not jumpy):
            if last:
                self._restarts.append(self._taken)
            camera.retire(self.rivals)
            self.restart([sample])
        else:
            self.samples, self.rivals = [*self.samples, sample], rivals
        return True

    def conclude(self, priors: CameraPriors, scores: Array) -> None:
        """Given each (belief about the camera, kind, level)'s log probability."""
        assert self.rivals is not None
        shares = shares_of(scores)
        kinds, levels = shares.sum(axis=(0, 2)), shares.sum(axis=(0, 1))
        resized, flat = (unusual(kinds[kind], tuning.USUAL_IMPOSTOR) for kind in (_RESIZED, _FLAT))
        size_error = size_sigma = 0.0
        if resized:
            mean, covariance = self._posterior(_RESIZED, priors, scores)
            size_error, size_sigma = mean[6 + SIZE], math.sqrt(covariance[6 + SIZE, 6 + SIZE])
        if flat:
            strains = self._posterior(_FLAT, priors, scores)[0][6 + STRAIN : 6 + VELOCITY]
            flat *= bool(np.linalg.norm(strains) > tuning.IMPOSTOR_STRAIN)
        noise = tuning.STINT_NOISES[int(np.searchsorted(levels.cumsum(), 0.5))]
        self.semblance = Semblance(resized, size_error, size_sigma, flat, max(noise, 1.0))
        if kinds[_MOVING] > 0.99 and len(self.samples) > tuning.MOST_WHILE_MOVING:
            # No motion stays steady for long.
            self.restart(self.samples[-1:])

    def _posterior(self, kind: int, priors: CameraPriors, scores: Array) -> tuple[Array, Array]:
        assert self.rivals is not None
        belief, level = cautious_best(scores[:, kind])
        return self.rivals.posterior(kind, level, priors.squares[belief])

    def _fit(
        self, samples: list[Sample], camera: CameraBelief, settings: EstimatorSettings, rounds: int
    ) -> Rivals | None:
        """Linearised at the best explanation."""
        size, strain = settings.model_scale_error, settings.model_shape_error
        kinds = np.array(
            [
                object_sigmas(size, strain),
                object_sigmas(size, strain, *tuning.SLOW),
                object_sigmas(size, strain, *tuning.STEADY),
                object_sigmas(tuning.OTHER_SIZE, strain),
                object_sigmas(size, tuning.PICTURE_STRAIN),
            ]
        )
        noises = np.tile(tuning.STINT_NOISES, (len(kinds), 1))
        log_priors = np.log(np.outer(tuning.KIND_CHANCES, tuning.STINT_NOISE_CHANCES))
        guess = self._guess
        if guess is None:
            guess = np.concatenate([np.zeros(OBJECT_ERRORS), camera.likeliest.mean])
        for _ in range(rounds):
            if (likelihood := Likelihood.of(samples, guess, drift_of(settings), 1.0)) is None:
                return None
            rivals = Rivals(likelihood, kinds, noises, log_priors, tuning.STINT_TEMPER)
            scores = camera.memory.scores(rivals)
            belief, kind, level = map(int, np.unravel_index(scores.argmax(), scores.shape))
            before, guess = (
                guess,
                rivals.posterior(kind, level, camera.memory.squares[belief])[0][6:],
            )
            self._guess = guess
            if np.abs(guess - before).max() < tuning.SETTLED_ERRORS:
                break
        return rivals


def _log_evidence(rivals: Rivals | None, camera: CameraBelief) -> float:
    return float(np.logaddexp.reduce(camera.memory.scores(rivals), axis=None)) if rivals else 0.0


def _most_redundant(samples: list[Sample]) -> int:
    """The older of the two that were taken from most nearly the same pose."""
    poses = np.array([sum(view.exposure.placement, ()) for view, _ in samples])
    turns = 4 - 4 * (poses[:, :4] @ poses[:, :4].T) ** 2
    gaps = (
        turns
        + ((poses[:, None, 4:] - poses[:, 4:]) ** 2).sum(axis=2) / samples[0].view.distance ** 2
    )
    gaps[np.tril_indices(len(poses))] = np.inf
    return int(gaps.min(axis=1).argmin())

"""One camera's views of one object from many sides, since the object last jumped.

If they disagree, the camera may be at fault, or the object moves, or it is not what it seems.
"""

import math
from collections import deque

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
from mopg_ros.estimator.tracking._fusion import (
    ACCELERATION,
    OBJECT_ERRORS,
    SIZE,
    STRAIN,
    VELOCITY,
    drift_of,
)
from mopg_ros.estimator.tracking._motion import AT_REST, Motion
from mopg_ros.estimator.tracking._semblance import Semblance
from mopg_ros.estimator.tracking._view import Sample, View
from mopg_ros.values import REGION_WEIGHT

_PLAIN, _CREEPING, _MOVING, _RESIZED, _FLAT = range(5)


class Stint:
    def __init__(self) -> None:
        self._restarts: deque[int] = deque(maxlen=tuning.MOST_RESTARTS)
        self._taken, self._moving = 0, False
        self.restart([])

    def restart(self, samples: list[Sample]) -> None:
        self.samples = samples
        self.rivals: Rivals | None = None
        self._guess: Array | None = None
        self.semblance = Semblance()

    def add(
        self, view: View, motion: Motion, camera: CameraBelief, settings: EstimatorSettings
    ) -> bool:
        """Whether the view tells anything new."""
        last = self.samples[-1] if self.samples else None
        if last and not _is_news(view, last.view, motion):
            return False
        if not view.existence.beyond_doubt or (sample := Sample.nearest(view, last)) is None:
            return False
        if len(self.samples) >= (
            tuning.MOST_WHILE_MOVING if self._moving else tuning.MOST_IN_STINT
        ):
            # No motion stays steady for long.
            del self.samples[0 if self._moving else _most_redundant(self.samples)]
            self.rivals = self.rivals and self._fit(self.samples, motion, camera, settings)
        self._taken += 1
        if not (self.rivals or any(_is_news(view, old.view, AT_REST) for old in self.samples)):
            # A camera that stands still learns nothing, but will want to know what moved.
            self.samples = [*self.samples[-tuning.MOST_IN_WINDOW :], sample]
            return False
        rivals = self._fit([*self.samples, sample], motion, camera, settings)
        if rivals is None or self._is_jump(rivals, camera):
            self._restarts.append(self._taken)
            camera.retire(self.rivals)
            self.restart([sample])
        else:
            self.samples, self.rivals = [*self.samples, sample], rivals
        return True

    def _is_jump(self, rivals: Rivals, camera: CameraBelief) -> bool:
        """A jump is rare, and one every second is no explanation at all."""
        recent = sum(self._taken - taken < tuning.MOST_IN_STINT for taken in self._restarts)
        if recent == tuning.MOST_RESTARTS or (self.rivals is None and len(self.samples) > 1):
            return False
        gain = _log_evidence(rivals, camera) - _log_evidence(self.rivals, camera)
        return gain < tuning.STINT_TEMPER * tuning.LOG_JUMP_DENSITY

    def conclude(self, priors: CameraPriors, scores: Array) -> None:
        """Given each (belief about the camera, kind, level)'s log probability."""
        assert self.rivals is not None
        shares = shares_of(scores)
        kinds, levels = shares.sum(axis=(0, 2)), shares.sum(axis=(0, 1))
        resized = float(kinds[_RESIZED]) * (kinds[_RESIZED] > REGION_WEIGHT)
        flat = unusual(kinds[_FLAT], tuning.USUAL_IMPOSTOR)
        creeping = unusual(kinds[_CREEPING] + kinds[_MOVING], tuning.USUAL_MOTION)
        size_error = size_sigma = 0.0
        if resized:
            mean, covariance = self._posterior(_RESIZED, priors, scores)
            size_error, size_sigma = mean[6 + SIZE], math.sqrt(covariance[6 + SIZE, 6 + SIZE])
        if flat:
            strains = self._posterior(_FLAT, priors, scores)[0][6 + STRAIN : 6 + VELOCITY]
            flat *= bool(np.linalg.norm(strains) > tuning.IMPOSTOR_STRAIN)
        noise = tuning.STINT_NOISES[int(np.searchsorted(levels.cumsum(), 0.5))]
        self.semblance = Semblance(resized, size_error, size_sigma, flat, creeping, max(noise, 1.0))
        self._moving = bool(kinds[_MOVING] > 0.9)

    def _posterior(self, kind: int, priors: CameraPriors, scores: Array) -> tuple[Array, Array]:
        assert self.rivals is not None
        belief, level = cautious_best(scores[:, kind])
        return self.rivals.posterior(kind, level, priors.squares[belief])

    def _fit(
        self,
        samples: list[Sample],
        motion: Motion,
        camera: CameraBelief,
        settings: EstimatorSettings,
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
        log_priors[_MOVING] += math.log(tuning.INTERCEPTING) * settings.intercept
        log_priors -= np.logaddexp.reduce(log_priors, axis=None)
        guess = self._guess
        if guess is None:
            guess = np.concatenate([np.zeros(OBJECT_ERRORS), camera.likeliest.mean])
            guess[VELOCITY:ACCELERATION] = motion.twist * (motion.erratic < 0.5)
        for _ in range(tuning.EXPLAINING_ROUNDS):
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


def _is_news(view: View, last: View, motion: Motion) -> bool:
    if motion.weight > 0.5 and view.stamp - last.stamp > tuning.STINT_PERIOD:
        return True
    return last.exposure.step_to(view.exposure, view.distance) >= tuning.STINT_STEP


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

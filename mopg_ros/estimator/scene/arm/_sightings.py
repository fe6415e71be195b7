"""What one fixed camera has seen of the arm, in several postures."""

import math

import numpy as np

from mopg_ros._common import Array, remember
from mopg_ros.estimator.scene.arm import _tuning as tuning
from mopg_ros.estimator.scene.arm._figure import Figure
from mopg_ros.estimator.scene.arm._registration import Registration, Sight
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import ArmSighting, unobserved_in
from mopg_ros.mixture.operations.evidence import gaussian_in, gaussian_information, integrate_out
from mopg_ros.values import CAMERA_ERRORS, DEPTH, SHIFT, TURN, CameraErrors, Picture

_DOUBT = np.diag(np.square(tuning.UNCALIBRATED))
_UNKNOWN = gaussian_information(np.zeros(CAMERA_ERRORS), _DOUBT)


class ArmSightings:
    """A posture counts once, since seeing it again would only repeat its errors."""

    def __init__(self) -> None:
        self._sights: dict[Sight, Registration] = {}
        self._tried_at, self._tried = -math.inf, np.zeros(0)
        self._dissent: dict[Sight, Registration] = {}
        """The last one, if it contradicts the others. The next will show which are right."""

    def __len__(self) -> int:
        return len(self._sights)

    def add(self, figure: Figure, picture: Picture, frame: FrameInfo) -> bool:
        """From a whole picture, if one is due. Returns whether it has shown something new."""
        places = figure.poses[:, 4:]
        is_due = frame.stamp - self._tried_at >= tuning.PERIOD and not _alike(places, self._tried)
        if picture.depth is None or not is_due:
            return False
        self._tried_at, self._tried, known = frame.stamp, places, _UNKNOWN + self._information()
        sight = Sight(figure, picture.depth, frame, errors := gaussian_in(known)[0])
        # It starts at the right place, but is free to find that the camera has moved.
        new = sight.registered(errors, gaussian_information(errors, _DOUBT), tuning.GATES)
        if new is None:
            return False
        dissent, self._dissent = self._dissent, {}
        if self._sights and _contradicts(known, new.information):
            if all(
                _contradicts(_UNKNOWN + old.information, new.information)
                for old in dissent.values()
            ):
                self._dissent = {sight: new}
                return True
            self._sights = dissent
        self._sights = {
            old: own for old, own in self._sights.items() if not _alike(places, old.places)
        }
        remember(self._sights, sight, new, tuning.MOST_SIGHTINGS)
        for each in [*self._sights] if len(self) <= tuning.ENOUGH_SIGHTINGS + 1 else [sight]:
            self._refine(each)
        return True

    def sighting(self, settings: EstimatorSettings) -> ArmSighting:
        """Of them all. A few are not trusted beyond the camera's declared errors."""
        if self._dissent:
            return ArmSighting(
                _blurred(self._information(), *tuning.KNOCKED), True, is_disputed=True
            )
        if len(self) >= tuning.ENOUGH_SIGHTINGS:
            return ArmSighting(self._information(), is_measure=True)
        turn, shift = math.radians(settings.camera_rotation_error), settings.camera_position_error
        return ArmSighting(_blurred(self._information(), turn, shift), is_measure=False)

    def errors(self) -> CameraErrors:
        """The camera's, by the arm alone."""
        mean, covariance = gaussian_in(_UNKNOWN + self._information())
        return CameraErrors(mean, covariance, unobserved_in(covariance))

    def _refine(self, sight: Sight) -> None:
        """One posture leaves the camera free to slide along the links. Together they do not."""
        others = _UNKNOWN + sum(
            own.information for s, own in self._sights.items() if s is not sight
        )
        errors = gaussian_in(others + self._sights[sight].information)[0]
        self._sights[sight] = (
            sight.registered(errors, others, tuning.GATES[-4:]) or self._sights[sight]
        )

    def _information(self) -> Array:
        if not self._sights:
            return 0 * _UNKNOWN
        forms, link_errors, ranges = zip(*self._sights.values(), strict=True)
        shared, scale = np.median(link_errors) / 2, np.median(np.divide(link_errors, ranges))
        # As a turn, that is over an arm of a metre.
        return _blurred(np.sum(forms, axis=0), shared, shared, tuning.UNEVEN_DEPTH * scale)


def _alike(places: Array, others: Array) -> bool:
    is_comparable = places.shape == others.shape
    return is_comparable and np.linalg.norm(places - others, axis=1).max() < tuning.ANOTHER_POSTURE


def _blurred(information: Array, turn: float, shift: float, depth: float = 0.0) -> Array:
    """Had the camera been off by further errors with these sigmas."""
    sigmas = np.zeros(size := len(information))
    sigmas[TURN], sigmas[SHIFT], sigmas[DEPTH] = turn, shift, depth
    onto = np.hstack([np.diag(sigmas), np.eye(size)])
    joint = onto.T @ information @ onto
    joint[:size, :size] += np.eye(size)
    return np.asarray(integrate_out(joint[None], size)[0][0])


def _contradicts(known: Array, new: Array) -> bool:
    forms = np.array([known + new, known, _UNKNOWN + new])
    together, *apart = integrate_out(forms, CAMERA_ERRORS)[0][:, 0, 0].tolist()
    return bool(together - sum(apart) > tuning.SURPRISE)

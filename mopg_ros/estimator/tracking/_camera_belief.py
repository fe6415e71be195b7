"""What the objects have shown of one camera: that it is sound, or faulty and by how much."""

import math
from collections.abc import Hashable
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.cameras import DepthHistory, DepthModel, DepthWatch, depth_fault
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import CAMERA_FAULTS, CameraStates, FrameInfo, Message
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._repeats import RepeatDetector
from mopg_ros.mixture.operations.evidence import log_integrals
from mopg_ros.values import (
    CAMERA_ERRORS,
    DEPTH,
    ERROR_NAMES,
    FOCAL,
    CameraCheck,
    CameraErrors,
    Features,
)

_SOUND, _ANY, _GROSS, _MOUNT, _BUMPED = 0, 1, 2, 3, len(CAMERA_FAULTS)
_CHANCES = np.array([*(chance for chance, _ in CAMERA_FAULTS.values()), 0.0])
_FAULTY = CAMERA_FAULTS["any"][1]
# Late stamps and a rolling shutter do no harm at rest, and show as soon as the camera moves.
_MISPLACING = np.array([name in ("any", "gross", "mount", "lens") for name in [*CAMERA_FAULTS, ""]])
_EXACTLY_MOUNTED = [k for k, (_, sigmas) in enumerate(CAMERA_FAULTS.values()) if not sigmas[0]]
_RULED_OUT = 100.0
WARINESS = _MISPLACING * -math.log(_CHANCES @ _MISPLACING)
"""The log odds for each state that make a fault of the mount or the lens as likely as none."""

_MOVE_ON = "move it further round the object, turning about two axes"
UNDECIDED = f"its views disagree; {_MOVE_ON}"
FROZEN = "it repeats one image with fresh stamps; restart its driver"
_CALIBRATE = "record a bag and run `mopg calibrate`"
_SHOW_THE_ARM = "move the arm through its view, to three postures"
_KNOCKED = f"its background has moved, so it has been knocked; {_CALIBRATE}"
MISSED_ALIKE = f"safe grasps from one side keep missing; check the hand, and then {_CALIBRATE}"
_JUMPED_ALIKE = (
    "all objects jumped alike, so it may have been bumped; move it round an object, "
    "or if it is the objects that moved, call reset"
)
_ALONG_RAYS = "its depths are along the rays, and left out; set depth_kind to range"
_MIRRORED = "its images are mirrored, and left out; switch off the driver's flip"
_FROZEN_DEPTH = "its depth repeats one image with fresh stamps; restart its driver"
_OR_DECLARE = "without a depth camera, set only_known_obstacles if nothing else can be in the way"


class TableSighting(NamedTuple):
    """The declared table, as a camera's depth shows it."""

    information: Array
    """(11, 11) on the camera's errors, as in `mixture.operations.evidence`."""
    tilt: float
    rise: float
    """Radians and metres by which it is off."""


class ArmSighting(NamedTuple):
    """The arm's links, as a fixed camera's depth has shown them."""

    information: Array
    """As of a `TableSighting`."""
    is_measure: bool
    """Whether it takes the place of the camera's declared pose, and of that pose's errors."""
    is_disputed: bool = False
    """Whether the latest posture contradicts the others."""


class BackgroundCheck(NamedTuple):
    """The latest, of a camera that stands still."""

    stamp: float
    has_told: bool
    """Whether it showed that the camera has moved, or that it has not."""


class CameraBelief:
    """Its states are a memory of the objects that have gone, times the messages of those in sight.

    Objects in the same images share the errors of the camera's pose, so their messages are
    averaged, each by the viewpoints behind it, and not multiplied.
    """

    def __init__(self, settings: EstimatorSettings, posed: bool, doubts: Array) -> None:
        """`doubts` is the covariance of its errors that a calibration file leaves."""
        self.basis, sigmas = self.basis_of(settings, posed), 0 * _FAULTY
        sigmas[FOCAL], sigmas[DEPTH] = settings.focal_error, settings.depth_bias
        self.declared = CameraErrors(covariance=np.diag(sigmas**2) + doubts)
        """The errors that all views of a sound camera share."""
        self.is_mirrored = self.is_known_unmirrored = False
        self.depth_is_range = False
        """Whether its depths are along the rays, and not along z."""
        self.repeats = RepeatDetector()
        self._depth_history, self._depth_watch = DepthHistory(), DepthWatch()
        self._last_frame: FrameInfo | None = None
        self.background: BackgroundCheck | None = None
        self._table: TableSighting | None = None
        self.arm: ArmSighting | None = None
        self.depth_fault = ""
        """What made the depth of its latest picture useless, if anything."""
        self.depth_factor: float | None = None
        """By which its depths are off, if their unit is wrong."""
        self._messages: dict[Hashable, tuple[Message, float]] = {}
        self._bump, self._learns = "", settings.self_calibration
        # A camera that defines the fixed frame has no mount to be wrong.
        possible = np.where(np.arange(CAMERA_ERRORS) < FOCAL, posed, True)
        errors = [_widened(self.declared, possible * own) for _, own in CAMERA_FAULTS.values()]
        self._memory = CameraStates.of([*errors, errors[_ANY]], _CHANCES.tolist())

    @staticmethod
    def basis_of(settings: EstimatorSettings, posed: bool) -> tuple[float, ...]:
        """All that it takes from the settings."""
        return settings.self_calibration, posed, settings.focal_error, settings.depth_bias

    def screened(self, features: Features, frame: FrameInfo) -> Features:
        """Learn from an image's depth. Returns its features, without that depth if useless."""
        picture, watch, last = features.picture, self._depth_watch, self._last_frame
        self.depth_fault, self._last_frame = depth_fault(picture, features.camera), frame
        colours = picture and replace(picture, depth=None)
        rests = last is not None and last.pose == frame.pose
        watch.observe(colours if self.depth_fault else picture, frame.camera, frame.stamp, rests)
        if self.depth_fault or watch.is_frozen:
            return replace(features, depths=None, depth_sigmas=None, picture=colours)
        self._depth_history.observe(picture, features.camera, frame.stamp)
        return features

    def depth_lapse(self, now: float, settings: EstimatorSettings) -> str:
        """Why its depth does not vouch for the space that it showed; empty if it does."""
        watch = self._depth_watch
        if problem := self.depth_fault or self._unusable_depth:
            return problem
        if not watch.is_outdated and now - watch.measured_at < settings.stale_after:
            return ""
        if watch.measured_at == -math.inf:
            return f"no depth has come with its images; {_OR_DECLARE}"
        return _FROZEN_DEPTH if watch.is_frozen else "its depth is missing from its latest images"

    def prior_for(self, source: Hashable, cautious: bool = True) -> CameraStates:
        """Its states without what this object has said."""
        if not self._learns:
            return CameraStates(self._memory.information[:1], np.zeros(1))
        others = [
            (message, weight)
            for key, (message, weight) in self._messages.items()
            if key is not source
        ]
        return self._given_scene(self._times(others, cautious=cautious))

    def see_table(self, sighting: TableSighting | None) -> None:
        """It replaces the last one, whose errors it would only repeat."""
        if sighting or self._table:
            self._table = sighting
            self._refresh()

    def see_arm(self, sighting: ArmSighting | None) -> None:
        """It sums up all that are still valid, and so replaces the last one."""
        self.arm, self._bump = sighting, self._bump * (sighting is None)
        self._refresh()

    @property
    def is_measured(self) -> bool:
        return bool(self.arm and self.arm.is_measure and not self.arm.is_disputed)

    def hear(self, source: Hashable, message: Message, viewpoints: float) -> None:
        """Replace an object's message. A sound camera keeps its declared errors, since copies of
        one model would all repeat the error of its size."""
        if self._learns:
            message.information[_SOUND] = message.sharpest[_SOUND] = 0
            self._messages[source] = message, max(viewpoints - 1, 0.0) + 1e-3
            self._refresh()

    def withdraw(self, source: Hashable) -> None:
        if self._messages.pop(source, None):
            self._refresh()

    def retire(self, source: Hashable) -> None:
        """Keep for good what an object has said, now that it has gone or jumped."""
        if source in self._messages:
            states = self._times([self._messages[source]], cautious=True)
            del self._messages[source]
            self._remember(states, tuning.BUMP_CHANCES[0])
            self._bump = self._bump if self.fault > 0.5 else ""

    def bump(self, is_certain: bool, cause: str = "") -> None:
        """By default its background has moved; or less certainly, all objects have jumped alike."""
        if self._learns:
            self._messages.clear()
            self._remember(self._memory, tuning.BUMP_CHANCES[1 + is_certain])
            self._bump = cause or (_KNOCKED if is_certain else _JUMPED_ALIKE)

    @property
    def fault(self) -> float:
        """The probability of one."""
        return float(1 - self._weights[_SOUND])

    @property
    def wary_fault(self) -> float:
        """The same, had a fault of the mount or the lens been as likely as none beforehand."""
        states = self._states._replace(log_weights=self._states.log_weights + self.wariness)
        return float(1 - states.weights[_SOUND])

    @property
    def wariness(self) -> Array:
        return np.asarray(WARINESS[: len(self._weights)])

    @cached_property
    def faulty(self) -> CameraErrors:
        """Its errors given a fault, as one Gaussian."""
        states = self._states if self._learns else self._memory
        shares = CameraStates(states.information[_ANY:], states.log_weights[_ANY:]).weights
        rows = np.flatnonzero(shares > tuning.LIGHT_MODE)
        errors, shares = (
            [states.errors(_ANY + k) for k in rows.tolist()],
            shares[rows] / shares[rows].sum(),
        )
        gaps = (means := np.array([each.mean for each in errors])) - shares @ means
        covariance = np.tensordot(shares, [each.covariance for each in errors], 1)
        covariance += (gaps.T * shares) @ gaps
        return CameraErrors(shares @ means, covariance, unobserved_in(covariance))

    @property
    def likeliest(self) -> CameraErrors:
        return self.faulty if self.fault > 0.5 else self.declared

    @property
    def unmendable(self) -> bool:
        return self._learns and bool(self._weights[_GROSS] > 0.5)

    @property
    def depth_model(self) -> DepthModel:
        return self._depth_history.model

    @property
    def has_usable_depth(self) -> bool:
        return not self._unusable_depth

    @property
    def _unusable_depth(self) -> str:
        if factor := self.depth_factor:
            return f"its depths are {factor:.2g} times the true ones, and left out; set depth_unit"
        return _ALONG_RAYS * self.depth_is_range

    def check(self, name: str) -> CameraCheck:
        doubt = round(self.fault, 2)
        problems = [
            self.problem(),
            _MIRRORED * self.is_mirrored,
            self._unusable_depth,
            self.depth_fault,
            _FROZEN_DEPTH * self._depth_watch.is_frozen,
            FROZEN * self.repeats.is_frozen,
        ]
        errors = self.faulty if doubt else replace(self.declared, unobserved=self.faulty.unobserved)
        problem = "; ".join(filter(None, problems))
        return CameraCheck(name, doubt, errors, problem, self.depth_factor, self.depth_is_range)

    def problem(self) -> str:
        if self.fault < tuning.LIGHT_MODE:
            return ""
        faults, unobserved = ", ".join(self.faulty.faults()), ", ".join(self.faulty.unobserved)
        if self.unmendable:
            return f"{faults or 'its pose is far off'}, which is too wrong to mend; {_CALIBRATE}"
        if self._bump and not faults:
            return self._bump
        if self.is_measured:
            return faults and f"{faults}; the arm has shown it, and it is allowed for"
        if self.arm:
            return f"the arm is not where it should be in its depth; {_SHOW_THE_ARM}"
        if (table := self._table) and self._given_scene(self._memory).weights[_SOUND] < 0.9:
            gap = f"{math.degrees(table.tilt):.1f}° and {1e3 * abs(table.rise):.0f} mm"
            return (
                f"its depth has the table {gap} off the support_plane; check that, or {_CALIBRATE}"
            )
        if self.fault < 1 - tuning.LIGHT_MODE:
            return UNDECIDED
        rest = f" (not observed: {unobserved})" if unobserved else ""
        if not faults:
            return f"it is at fault, but its motion has not shown how{rest}; {_MOVE_ON}"
        keeping = f"to keep it, call save_calibration, or {_CALIBRATE}"
        return f"{faults}{rest}; this is allowed for; {keeping}"

    @cached_property
    def _states(self) -> CameraStates:
        return self.prior_for(None, cautious=False)

    @cached_property
    def _weights(self) -> Array:
        return self._states.weights

    def _times(self, some: list[tuple[Message, float]], *, cautious: bool) -> CameraStates:
        """Its memory times some of the messages, each to the power of its share of all."""
        total = sum(weight for _, weight in self._messages.values())
        powers = np.array([weight / total for _, weight in some])
        return self._memory.times([message for message, _ in some], powers, cautious=cautious)

    def _refresh(self) -> None:
        for name in ("_states", "_weights", "faulty"):
            vars(self).pop(name, None)

    def _given_scene(self, states: CameraStates) -> CameraStates:
        """With the table and the arm. A sound camera keeps its declared errors, as in `hear`."""
        if not (sightings := [each.information for each in (self._table, self.arm) if each]):
            return states
        information = states.information + sum(sightings)
        log_weights = states.log_weights + log_integrals(information)
        log_weights -= log_integrals(states.information)
        log_weights[_MOUNT] += math.log(tuning.TESTED_MOUNT_FAULT / _CHANCES[_MOUNT])
        if self.arm and self.arm.is_measure:
            # No mount is exact. Only the declared errors, which no longer count, made it pass so.
            log_weights[_EXACTLY_MOUNTED] = log_weights.min() - _RULED_OUT
        information[_SOUND] = states.information[_SOUND]
        return CameraStates(information, log_weights)

    def _remember(self, states: CameraStates, chance: float) -> None:
        """Start from these states, but never so sure of them that later objects could not overturn
        it. The last state becomes that of a bump, with that chance."""
        weights, errors = states.weights, [states.errors(k) for k in range(len(_CHANCES))]
        if weights[_BUMPED] > weights[_ANY]:
            errors[_ANY] = errors[_BUMPED]
        weights[_ANY] += weights[_BUMPED]
        weights = np.maximum(weights[:_BUMPED], 1e-3 * _CHANCES[:_BUMPED])
        kept = [
            _widened(own, tuning.FORGETTING * np.minimum(sigmas, _FAULTY))
            for own, (_, sigmas) in zip(errors, CAMERA_FAULTS.values(), strict=False)
        ]
        bumped = _widened(kept[weights.argmax()], CAMERA_FAULTS["mount"][1])
        self._memory = CameraStates.of([*kept, bumped], [*(1 - chance) * weights, chance])
        self._refresh()


def _widened(errors: CameraErrors, sigmas: Array) -> CameraErrors:
    return CameraErrors(errors.mean, errors.covariance + np.diag(sigmas**2))


def unobserved_in(covariance: Array) -> tuple[str, ...]:
    """The names of the errors whose sigma is still much of what it was beforehand."""
    left = np.sqrt(covariance.diagonal()) / _FAULTY
    return tuple(
        name for name, share in zip(ERROR_NAMES, left, strict=False) if share > tuning.UNOBSERVED
    )

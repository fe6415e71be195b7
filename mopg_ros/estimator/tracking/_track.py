"""One physical object over time: its keyframes, and the belief that follows from them."""

import copy
import math
from collections.abc import Mapping, Sequence

import numpy as np

from mopg_ros.estimator.detection import Expected
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import (
    SIZE,
    Explanation,
    FrameInfo,
    Keyframe,
    Posterior,
    Priors,
    State,
    cameras_of,
    drift_of,
    has_parallax,
    smooth,
)
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._association import Association, associate
from mopg_ros.estimator.tracking._belief import Belief, Part
from mopg_ros.estimator.tracking._camera_belief import CameraBelief
from mopg_ros.estimator.tracking._hypotheses import History, Jump, was_witnessed
from mopg_ros.estimator.tracking._impostors import Impostor, impostor_in
from mopg_ros.estimator.tracking._keyframe_window import KeyframeWindow
from mopg_ros.estimator.tracking._motion import UNKNOWN_MOTION, Motion
from mopg_ros.estimator.tracking._presence import Presence
from mopg_ros.geometry.poses import Pose, advanced, angle_between, chain, inverted
from mopg_ros.geometry.vectors import cross, length_of, subtract, unit
from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.components import Components, mean_pose, overlap
from mopg_ros.values import FOCAL, READOUT

# Radians beyond which keyframes cannot be linearised at one pose.
_LINEAR_RANGE = 0.3
_GOLDEN_RATIO = 0.618


class Track:
    def __init__(
        self,
        identity: int,
        keyframe: Keyframe,
        cameras: Mapping[str, CameraBelief],
        settings: EstimatorSettings,
        impostor: Impostor,
    ) -> None:
        self.id, self.known, self._cameras = identity, keyframe.measurement.known, cameras
        self.first_seen, self.moved_at = keyframe.stamp, -math.inf
        self.presence, self.impostor = Presence(), impostor
        self.jump: Jump | None = None
        """Its latest, from rest to rest."""
        self.posterior: Posterior | None = None
        """Of its heaviest mode; None while it is only a candidate."""
        self._window, self._history = KeyframeWindow().with_keyframe(keyframe, settings), History()
        self._state: State | None = None
        self.belief = Belief(())
        self.viewpoints: list[Keyframe] = []
        """The keyframes whose modes were associated, newest first."""
        self._unmoved: Track | None = None
        """Itself before a jump that only one keyframe has shown, which may be an outlier."""
        self.presence.see(keyframe.frame)
        self.reconsider(settings)

    @property
    def newest(self) -> Keyframe:
        return self._window.keyframes[0]

    @property
    def last_seen(self) -> float:
        return self.presence.last_seen

    def is_forgotten(self, now: float, settings: EstimatorSettings) -> bool:
        return now - max(self.last_seen, self.presence.hidden_at) >= settings.forget_after

    @property
    def pose(self) -> Pose:
        """T_fixed_centre in its heaviest mode."""
        return mean_pose(self.belief.parts[0].pose, 0)

    @property
    def keyframes(self) -> Sequence[Keyframe]:
        return self._window.keyframes

    @property
    def cameras(self) -> dict[str, CameraBelief]:
        """Those that its belief rests on."""
        return {name: self._cameras[name] for name in cameras_of(self.keyframes)}

    @property
    def probability(self) -> float:
        """That this very object is there: it was no accident, is no impostor, and has not gone."""
        return self.existence.probability * self.impostor.genuine * self.presence.probability

    @property
    def is_outdated(self) -> bool:
        """Whether other objects have changed the belief in one of its cameras since."""
        beliefs = ((self._cameras[name], *old) for name, old in self._faults.items())
        return any(
            abs(camera.fault - fault) > tuning.LIGHT_MODE or camera.arm is not arm
            for camera, fault, arm in beliefs
        )

    @property
    def is_at_rest(self) -> bool:
        """Whether it lies still, with no jump on trial."""
        is_calm = self.belief.moving < 0.5 and self.last_seen > self._history.restless_until
        return is_calm and not (self._unmoved or self.awaits_background)

    @property
    def awaits_background(self) -> bool:
        """Whether it has just jumped, and no whole picture has shown yet if its camera did."""
        check = self._cameras[self.newest.frame.name].background
        is_recent = self.jump and self.last_seen - self.jump.stamp < tuning.RESTLESS_SECONDS
        return bool(self.jump and is_recent and check and check.stamp < self.jump.stamp)

    def add(self, keyframe: Keyframe, settings: EstimatorSettings) -> None:
        was_gone = self.presence.missing and keyframe.stamp - self.last_seen > tuning.MOMENT
        self.presence.see(keyframe.frame)
        if was_gone:
            # Another pack may have been put in its place.
            self.impostor = Impostor(since=keyframe.stamp)
        elif self._unmoved is None and self._is_repeated_by(keyframe, settings):
            self._window = self._window.with_keyframe(keyframe, settings)
            return
        if (unmoved := self._unmoved) is not None:
            self._unmoved = None
            if unmoved.affinity(keyframe, settings) > max(self.affinity(keyframe, settings), 0.0):
                self._resume(unmoved)
            else:
                self.leave_cameras()
        self._continue_with([keyframe], self._turn_to(keyframe), settings)

    def follow(self, old: "Track", settings: EstimatorSettings) -> None:
        """Take the place of a missing object, as where that has moved to."""
        self.id, self.first_seen, self.moved_at = old.id, old.first_seen, self.last_seen
        for name in old.presence.watchers:
            self.presence.watchers.setdefault(name, False)
        if self.last_seen - old.last_seen < tuning.MOMENT:
            self.impostor = old.impostor
        old.leave_cameras()
        own, turn = self.keyframes, old._turn_to(self.keyframes[-1])
        self._resume(old)
        self._continue_with(own[::-1], turn, settings)

    def reconsider(self, settings: EstimatorSettings) -> None:
        """Work out the belief afresh from the keyframes, and tell the cameras what they show."""
        errors = {name: camera.likeliest for name, camera in self.cameras.items()}
        self.viewpoints = self._window.distinct(settings)
        self._association = associate(self.viewpoints, errors, self.size_error, settings)
        self.existence = self._association.existence
        self.confirmed = self.existence.likely
        self._posteriors = self._smoothed(self._association, settings) if self.confirmed else {}
        self.posterior = self._posteriors.get(0)
        self.belief = self._belief(
            {k: p.explanations for k, p in self._posteriors.items()}, settings
        )
        self._state = self.posterior.likeliest_state if self.posterior else None
        focal_error = float(self._cameras[self.newest.frame.name].likeliest.mean[FOCAL])
        self.impostor = impostor_in(self.keyframes, self.posterior, focal_error, self.impostor)
        if self.impostor.is_unmasked:
            for camera in self.cameras.values():
                camera.withdraw(self)
        elif self.posterior and not self._unmoved:
            # No kind of motion fits a hand well enough to measure the camera by it.
            is_handled = self.newest.stamp < self._history.restless_until
            by_parallax = has_parallax(self.keyframes, settings) and not is_handled
            said = self.posterior.messages() if by_parallax else self.posterior.hint_messages()
            for name, message in said.items():
                self._cameras[name].hear(self, message, float(self.posterior.shares.sum()))
        self._faults = {name: (camera.fault, camera.arm) for name, camera in self.cameras.items()}

    def leave_cameras(self) -> None:
        """Let them keep what its keyframes have shown."""
        for camera in self._cameras.values():
            camera.retire(self)

    def warily(self, settings: EstimatorSettings) -> "Track":
        """A copy with the same keyframes weighed under `WARINESS`, for a robot that can look again
        and so need not take its camera on trust."""
        log_odds, twin = {name: c.wariness for name, c in self.cameras.items()}, copy.copy(self)
        explained = {k: each.explanations_given(log_odds) for k, each in self._posteriors.items()}
        twin.belief = self._belief(explained, settings)
        return twin

    def mixture_at(self, stamp: float) -> Mixture:
        """T_fixed_centre, by its motion since it was last smoothed."""
        return self.belief.after(stamp - self.viewpoints[0].stamp)

    def locate(self, keyframe: Keyframe) -> Components:
        """A keyframe's modes in the fixed frame, if it shows this object."""
        return keyframe.located(self._cameras[keyframe.frame.name].likeliest.mean, self.size_error)

    def affinity(self, keyframe: Keyframe, settings: EstimatorSettings) -> float:
        """The log odds that a keyframe shows this object where expected, and not another."""
        drift, total = drift_of(settings, keyframe.stamp - self.newest.stamp), 0.0
        mixture, seen = self.mixture_at(keyframe.stamp), self.locate(keyframe)
        for i, weight in enumerate(mixture.weights.tolist()):
            for j, other in enumerate(keyframe.measurement.mixture.weights.tolist()):
                squared, log_density = overlap(mixture.arrays, i, seen, j, drift, self.known.radius)
                total += weight * other * math.exp(log_density) if squared < tuning.GATE else 0.0
        return math.log(total) + tuning.LOG_POSE_VOLUME if total else -math.inf

    def collides(self, keyframe: Keyframe) -> bool:
        """Whether a keyframe could not be of another object, for lack of room."""
        here = mean_pose(self.mixture_at(keyframe.stamp).arrays, 0)
        return self.known.collides(here, mean_pose(self.locate(keyframe), 0))

    def is_in_line_with(self, keyframe: Keyframe) -> bool:
        """Whether the line of sight to a keyframe's object passes through this one's last place."""
        eye = keyframe.frame.corrected(self._cameras[keyframe.frame.name].likeliest.mean)[1]
        sight = unit(subtract(mean_pose(self.locate(keyframe), 0)[1], eye))
        return length_of(cross(subtract(self.pose[1], eye), sight)) < self.known.radius

    def expected(self, frame: FrameInfo) -> Expected:
        """Where a search of that image will find it, with the declared lens and model."""
        mixture, errors = self.mixture_at(frame.stamp), self._cameras[frame.name].likeliest.mean
        T_camera_fixed, shift = inverted(frame.corrected(errors)), np.zeros(3)
        if self.size_error or errors[FOCAL]:
            biases = self.newest.measurement.forms["biases"][0, 3:]
            shift = biases @ (self.size_error, *errors[FOCAL:READOUT])
        rows = np.flatnonzero(mixture.weights > tuning.LIGHT_MODE).tolist() or [0]
        poses = [chain(T_camera_fixed, mean_pose(mixture.arrays, k)) for k in rows]
        is_clear = len(self._association.modes) == 1 and not self.impostor.difference
        return Expected(
            self.known,
            [(turn, tuple((position + shift).tolist()), 1.0) for turn, position in poses],
            watched=self.presence.watchers.get(frame.name, False),
            plain=self.existence.plain and is_clear,
            recent=abs(frame.stamp - self.last_seen) < tuning.MOMENT,
            likeness=self.existence.likeness,
            by_pixels=self.newest.measurement.by_pixels,
        )

    @property
    def size_error(self) -> float:
        """The likeliest, if it is beyond the declared error."""
        return float(self._state.object[SIZE]) if self._state and self._history.kind.size else 0.0

    def _is_repeated_by(self, keyframe: Keyframe, settings: EstimatorSettings) -> bool:
        """Whether an image of a video only shows it where expected, so that smoothing can wait
        for the next period. Each object's periods begin at another time."""
        last, phase = self.viewpoints[0], self.id * _GOLDEN_RATIO
        periods = (math.floor(k.stamp / tuning.SMOOTHING_PERIOD + phase) for k in (last, keyframe))
        is_settled = self.existence.plain and keyframe.stamp > self._history.restless_until
        is_alike = keyframe.separations_from(last, settings) < 1 and not self._association.modes[1:]
        if not (keyframe.frame.in_video and is_settled and is_alike and len(set(periods)) == 1):
            return False
        before, now = (mean_pose(self.locate(each), 0) for each in (last, keyframe))
        if motion := self.belief.parts[0].motion:
            before = advanced(before, motion.twist, keyframe.stamp - last.stamp)
        shift = math.dist(before[1], now[1]) + self.known.radius * angle_between(before[0], now[0])
        return shift < tuning.UNMOVED

    def _resume(self, other: "Track") -> None:
        self._window, self._history, self._state = other._window, other._history, other._state
        self.belief, self.viewpoints, self.jump = other.belief, other.viewpoints, None

    def _turn_to(self, keyframe: Keyframe) -> float:
        """The least angle between its modes and a sharp keyframe's; 0 for a glimpse."""
        if not (self.confirmed and keyframe.measurement.existence.beyond_doubt):
            return 0.0
        own, seen = self.mixture_at(keyframe.stamp).tangent_points, self.locate(keyframe)[0]
        return min(angle_between(p, q) for p in own.tolist() for q in seen.tolist())

    def _continue_with(
        self, keyframes: Sequence[Keyframe], turn: float, settings: EstimatorSettings
    ) -> None:
        """Add keyframes, oldest first, that are turned by so much against its belief."""
        was_still = self.belief.moving < 0.5
        for keyframe in keyframes:
            self._window = self._window.with_keyframe(keyframe, settings)
        self._window = self._window.since(self.newest.stamp - self._history.kind.lag)
        if turn > _LINEAR_RANGE and keyframes[-1].stamp == self.newest.stamp:
            self._history = self._history.with_jump(keyframes[0].stamp, self.keyframes)
        else:
            self.reconsider(settings)
            if self.posterior is None:
                return
            self._history = self._history.after(self.posterior, self.keyframes)
        if self._history.has_jumped:
            self._start_at_change_point(was_still, settings)
        elif self.belief.moving > 0.5 and len(self.keyframes) > 2:
            self.jump = None

    def _start_at_change_point(self, was_still: bool, settings: EstimatorSettings) -> None:
        """The cameras keep what the keyframes before it showed."""
        history = self._history
        stamp = self.moved_at = history.change_point
        earlier, later = self._window.before(stamp), self._window.since(stamp)
        self.jump = None
        if earlier.keyframes:
            ends = (mean_pose(self.locate(part.keyframes[0]), 0) for part in (earlier, later))
            self.jump = Jump(stamp, *ends) if was_still else None
            self._window = earlier
            self._history = History(history.kind)
            self.reconsider(settings)
        if earlier.keyframes and not later.keyframes[1:]:
            self._unmoved = copy.copy(self)
        else:
            self.leave_cameras()
        self._window = later
        self._history = History(history.kind, restless_until=history.restless_until)
        self.reconsider(settings)

    def _smoothed(self, given: Association, settings: EstimatorSettings) -> dict[int, Posterior]:
        """The posterior of each mode that has weight, and is sharp enough to linearise at."""
        source = None if self._unmoved else self
        cameras = {name: camera.prior_for(source) for name, camera in self.cameras.items()}
        priors = Priors(self._history.kinds(self.keyframes, settings), cameras, settings)
        errors = {name: camera.likeliest.mean for name, camera in self.cameras.items()}
        posteriors = {}
        for k, mode in enumerate(given.modes):
            is_sharp = mode.is_sharp or self.newest.measurement.existence.plain
            if mode.weight > tuning.LIGHT_MODE and is_sharp:
                start = State.at_rest(mean_pose(mode.pose, 0), errors)
                if self._state:
                    cameras_before = {n: self._state.cameras.get(n, e) for n, e in errors.items()}
                    start = State(start.pose, self._state.object, cameras_before)
                modes = self._window.modes_leading_to(start.pose[0])
                if (posterior := smooth(self.keyframes, modes, priors, start)).is_valid:
                    posteriors[k] = posterior
        return posteriors

    def _belief(
        self, explained: Mapping[int, list[Explanation]], settings: EstimatorSettings
    ) -> Belief:
        parts = [
            Part(m.weight, m.pose)
            for k, m in enumerate(self._association.modes)
            if k not in explained
        ]
        for k, explanations in explained.items():
            weight = self._association.modes[k].weight
            parts += [
                Part(weight * each.weight, each.pose, self._motion_under(each), each.faulty)
                for each in explanations
            ]
        return Belief.of(parts, settings.max_components)

    def _motion_under(self, explanation: Explanation) -> Motion | None:
        if was_witnessed(explanation.kind.change_point, self.keyframes):
            return UNKNOWN_MOTION
        return Motion.of(explanation) if any(explanation.kind.twist) else None

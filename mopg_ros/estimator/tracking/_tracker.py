"""All objects over time: which measurement is which object, and which objects are gone."""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.detection import Expected, PoseMeasurement
from mopg_ros.estimator.modalities import is_mostly_plain
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo, Keyframe
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._attention import regions_round
from mopg_ros.estimator.tracking._gating import within_reach
from mopg_ros.estimator.tracking._impostors import Impostor
from mopg_ros.estimator.tracking._online_calibrator import OnlineCalibrator
from mopg_ros.estimator.tracking._presence import Exposure
from mopg_ros.estimator.tracking._track import Track
from mopg_ros.estimator.tracking._troubles import mark_disputes
from mopg_ros.geometry.poses import chain, inverted
from mopg_ros.mixture.operations.components import mean_pose
from mopg_ros.values import Features

_MOST_CANDIDATES = 16
# Metres and radians a second.
_AT_REST = 0.01


class Tracker:
    def __init__(self, ids: Iterator[int] | None = None) -> None:
        self.calibrator = OnlineCalibrator()
        self.tracks: list[Track] = []
        self._ids = ids or itertools.count(1)
        self.may_inherit: Callable[[Track, Track], bool] = lambda old, heir: True
        """Whether an object that has appeared may be one that went missing."""
        self.is_hidden: Callable[[Track, FrameInfo], bool] = lambda track, frame: False
        self.is_carried: Callable[[Track], bool] = lambda track: False
        """Whether the robot keeps an image from showing an object, and whether it holds it."""

    def expected(self, frame: FrameInfo) -> list[Expected]:
        """The objects; and the shapes that have been glimpsed, so that each view adds to those."""
        sought = (t for t in self.tracks if t.confirmed or t.newest.measurement.existence.is_shape)
        return [
            t.expected(frame) for t in sought if not (frame.regions_only and t.presence.has_left)
        ]

    def watched(self, camera: str) -> list[Track]:
        """The objects that a camera saw when it last looked."""
        return [t for t in self.tracks if t.confirmed and t.presence.watchers.get(camera)]

    def see_again(self, frame: FrameInfo) -> None:
        """Take in an image that shows nothing new."""
        for track in self.watched(frame.name):
            track.presence.see(frame)

    def update(
        self,
        found: list[PoseMeasurement],
        frame: FrameInfo,
        features: Features,
        settings: EstimatorSettings,
        sought: Sequence[Track] | None = None,
    ) -> None:
        """Take in what an image shows of the objects that were `sought` in it, by default all, and
        what it should have shown."""
        self.remove([t for t in self.tracks if t.is_forgotten(frame.stamp, settings)])
        tracks = [t for t in self.tracks if sought is None or t in sought]
        for track in self._assign(found, frame, tracks, settings):
            if track.confirmed and (self.is_carried(track) or self.is_hidden(track, frame)):
                track.presence.hide(frame, self.is_carried(track))
            elif track.confirmed:
                self._miss(track, frame, features)
        self._tidy(settings)
        mark_disputes([t for t in self.tracks if t.confirmed], frame.stamp - settings.stale_after)

    def insert(
        self, found: list[PoseMeasurement], frame: FrameInfo, settings: EstimatorSettings
    ) -> list[Track]:
        """Take in late news of an image that has been fused, from a search or another estimator.
        Returns the tracks that it has added to. A measurement that the pixels bear out better takes
        the place of a belief that it contradicts."""
        news = []
        for measurement in found:
            keyframe = Keyframe(measurement, frame)
            rivals = [
                t for t in self.tracks if t.known is measurement.known and t.collides(keyframe)
            ]
            outdone = [track for track in rivals if _is_outdone(track, keyframe, settings)]
            self.remove(outdone)
            if all(track in outdone or track.last_seen < frame.stamp for track in rivals):
                news.append(measurement)
        self._assign(news, frame, [t for t in self.tracks if t.last_seen < frame.stamp], settings)
        self._tidy(settings)
        return [t for t in self.tracks if any(t.newest.measurement is each for each in news)]

    def remove(self, tracks: Sequence[Track]) -> None:
        for track in tracks:
            track.leave_cameras()
        self.tracks = [track for track in self.tracks if track not in tracks]

    def awaits_background(self, camera: str) -> bool:
        return any(t.awaits_background and t.newest.frame.name == camera for t in self.tracks)

    def attention(self, camera: str, for_keypoints: bool = False) -> Array:
        """The regions where a camera should see its objects next; none if one has just been lost,
        or has jumped. Objects that their pixels carry are left out of those `for_keypoints`."""
        if (frame := self.calibrator.latest.get(camera)) is None or self.awaits_background(camera):
            return np.zeros((0, 4), np.int64)
        watched = [t for t in self.tracks if t.confirmed and camera in t.presence.watchers]
        if any(t.presence.needs_whole_frame(frame.stamp) for t in watched):
            watched = []
        expected = (
            (track, track.expected(frame)) for track in watched if not track.presence.has_left
        )
        poses = (
            (each.known, each.poses[0])
            for track, each in expected
            if not for_keypoints or _needs_keypoints(track, each, frame)
        )
        return regions_round(poses, frame.camera)

    def _tidy(self, settings: EstimatorSettings) -> None:
        self._follow_moves(settings)
        self._drop_doubles()
        self._rank(settings)

    def _assign(
        self,
        found: list[PoseMeasurement],
        frame: FrameInfo,
        tracks: list[Track],
        settings: EstimatorSettings,
    ) -> list[Track]:
        """Give each measurement to one of these tracks, or a new one. Returns those with none."""
        unseen, unclaimed = tracks, [Keyframe(measurement, frame) for measurement in found]
        pairs = [
            (
                not track.confirmed,
                not keyframe.measurement.existence.likely,
                -score,
                track,
                keyframe,
            )
            for track, keyframe in within_reach(
                tracks, unclaimed, self.calibrator.beliefs, settings
            )
            if (score := _score(track, keyframe, settings)) > 0
        ]
        for *_, track, keyframe in sorted(pairs, key=lambda pair: pair[:3]):
            if track in unseen and keyframe in unclaimed:
                track.add(keyframe, settings)
                unseen.remove(track)
                unclaimed.remove(keyframe)
            elif track in unseen and not track.confirmed:
                # The keyframe that would bear this candidate out belongs to a better one.
                unseen.remove(track)
                self.remove([track])
        for new in unclaimed:
            if not any(
                t.known is new.measurement.known and _rules_out(t, new) for t in self.tracks
            ):
                cameras, impostor = self.calibrator.beliefs, _impostor_behind(new, unseen)
                self.tracks.append(Track(next(self._ids), new, cameras, settings, impostor))
        return unseen

    def _miss(self, track: Track, frame: FrameInfo, features: Features) -> None:
        camera = self.calibrator.beliefs[frame.name]
        there = mean_pose(track.mixture_at(frame.stamp).arrays, 0)
        pose = chain(inverted(frame.corrected(camera.likeliest.mean)), there)
        by_pixels = track.known.model.has_whole_surface and (
            frame.stamp - track.last_seen < tuning.MOMENT or is_mostly_plain(track.known)
        )
        exposure = Exposure.of(track.known, pose, features, camera.has_usable_depth, by_pixels)
        alike = (t for t in self.tracks if t.known is track.known and t.confirmed)
        elsewhere = any(other.first_seen == frame.stamp for other in alike)
        track.presence.miss(frame, features, exposure, track.newest, elsewhere)

    def _follow_moves(self, settings: EstimatorSettings) -> None:
        """An object that appears after its like went missing is that object, moved."""
        missing = [track for track in self.tracks if track.presence.missing]
        for old in (track for track in missing if not all(track.presence.watchers.values())):
            heirs = [
                track
                for track in self.tracks
                if track.known is old.known
                and track.confirmed
                and track.first_seen > old.last_seen
                and self.may_inherit(old, track)
            ]
            if heirs:
                min(heirs, key=lambda t: math.dist(t.pose[1], old.pose[1])).follow(old, settings)
                self.remove([old])

    def _drop_doubles(self) -> None:
        """Glimpses can grow two beliefs about one object. The better one keeps the older id."""
        confirmed = [track for track in self.tracks if track.confirmed]
        confirmed.sort(key=lambda track: -track.existence.evidence)
        placed = [(track, track.pose) for track in confirmed]
        for (better, here), (worse, there) in itertools.combinations(placed, 2):
            same = better.known is worse.known and better.known.collides(here, there)
            if same and better in self.tracks and worse in self.tracks:
                better.id = min(better.id, worse.id)
                self.remove([worse])

    def _rank(self, settings: EstimatorSettings) -> None:
        """Put the likeliest first, and drop the least likely of too many."""
        self.tracks.sort(key=lambda track: (-track.existence.probability, track.id))
        confirmed = sum(track.confirmed for track in self.tracks)
        self.remove(self.tracks[min(confirmed + _MOST_CANDIDATES, settings.max_objects) :])


def _score(track: Track, keyframe: Keyframe, settings: EstimatorSettings) -> float:
    """Positive if the keyframe may show that object, and the higher the likelier."""
    affinity, existence = track.affinity(keyframe, settings), keyframe.measurement.existence
    if existence.likely:
        return affinity if affinity > 0 else 1e-3 * track.collides(keyframe)
    if track.confirmed and affinity + existence.evidence < tuning.LEAST_TO_CONFIRM:
        return 0.0
    # A poor view must not pass for a move, which would cost the belief.
    return affinity - 3.0 * track.confirmed


def _impostor_behind(keyframe: Keyframe, unseen: Sequence[Track]) -> Impostor:
    """The verdict on an unmasked one that has just gone from that line of sight. Its shape is not
    the model's, so its range can seem to leap, and it must not come back as a new object."""
    for track in unseen:
        is_unmasked = track.known is keyframe.measurement.known and track.impostor.is_unmasked
        is_recent = keyframe.stamp - track.last_seen < tuning.MOMENT
        if is_unmasked and is_recent and track.is_in_line_with(keyframe):
            return track.impostor
    return Impostor()


def _needs_keypoints(track: Track, expected: Expected, frame: FrameInfo) -> bool:
    """They are several times as precise as the pixels. So below a video's rate, where there is time
    for them, they serve whenever something moves."""
    if not len(track.known.features):
        return False
    is_calm = track.belief.moving < 0.5 and np.abs(frame.declared_at(0.0)[1]).max() < _AT_REST
    is_carried = expected.plain and expected.recent and expected.by_pixels > tuning.CARRIED
    return not (is_carried and (frame.in_video or is_calm))


def _is_outdone(track: Track, keyframe: Keyframe, settings: EstimatorSettings) -> bool:
    new = keyframe.measurement
    if not track.confirmed:
        is_likelier = new.existence.probability > track.probability + tuning.LIGHT_MODE
        return track.last_seen >= keyframe.stamp and is_likelier
    old = track.newest.measurement
    is_better = new.existence.likely and new.by_pixels > max(old.by_pixels, old.existence.likeness)
    return is_better and track.affinity(keyframe, settings) <= 0


def _rules_out(track: Track, keyframe: Keyframe) -> bool:
    """Whether it cannot be a new object: its place is taken, or it is late news of a move."""
    return track.confirmed and (track.collides(keyframe) or keyframe.stamp < track.moved_at)

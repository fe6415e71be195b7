"""Which of a video's images are keyframes."""

from dataclasses import replace
from typing import NamedTuple

from mopg_ros._common import remember
from mopg_ros.estimator.following._imprint import Imprint
from mopg_ros.estimator.modalities import Canvas
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import KEYFRAME_PERIOD, Track, Tracker
from mopg_ros.values import MAX_CAMERAS, Features


class _Reference(NamedTuple):
    stamp: float
    imprints: dict[Track, Imprint]
    senses: tuple[bool, bool]
    """Whether its picture had colour, and depth."""


class Follower:
    def __init__(self, tracker: Tracker) -> None:
        self._tracker = tracker
        self._references: dict[str, _Reference] = {}
        """Each camera's last keyframe, while all that it showed was at rest."""

    def take_keyframe(self, features: Features, frame: FrameInfo) -> None:
        """Once it has been fused."""
        self._references.pop(frame.name, None)
        tracks = self._tracker.watched(frame.name)
        is_calm = all(t.is_at_rest and t.known.model.has_whole_surface for t in tracks)
        if frame.in_video and tracks and is_calm and (canvas := self._canvas_of(features, frame)):
            imprints = {t: Imprint.of(t.known, t.expected(frame).poses[0], canvas) for t in tracks}
            reference = _Reference(frame.stamp, imprints, (canvas.has_colour, canvas.has_depth))
            remember(self._references, frame.name, reference, MAX_CAMERAS)

    def is_unchanged(self, features: Features, frame: FrameInfo) -> bool:
        """Whether an image can tell nothing but that its camera's objects are still there. One that
        was swept may show a new one."""
        if not (frame.regions_only and (reference := self._references.get(frame.name))):
            return False
        stamp, imprints, (had_colour, had_depth) = reference
        tracks = self._tracker.watched(frame.name)
        if frame.stamp - stamp >= KEYFRAME_PERIOD or imprints.keys() != set(tracks):
            return False
        canvas = self._canvas_of(features, frame)
        if not canvas or canvas.has_colour != had_colour or canvas.has_depth > had_depth:
            return False
        return all(
            track.is_at_rest and imprint.is_repeated(track.expected(frame).poses[0], canvas)
            for track, imprint in imprints.items()
        )

    def _canvas_of(self, features: Features, frame: FrameInfo) -> Canvas | None:
        camera, picture = self._tracker.calibrator.beliefs[frame.name], features.picture
        if picture and not camera.has_usable_depth:
            picture = replace(picture, depth=None)
        return Canvas(picture, frame.camera, camera.depth_model) if picture else None

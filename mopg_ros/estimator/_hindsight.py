"""Joining other estimators' poses to their own images, and carrying them to the present."""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mopg_ros._common import InputError
from mopg_ros.estimator._perception import Perception
from mopg_ros.estimator.appearance import Proposed, Scope, plane_of
from mopg_ros.estimator.detection import Expected, ImageSearch, PoseMeasurement
from mopg_ros.estimator.matching import Catalog
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo, pose_from_matrix
from mopg_ros.estimator.tracking import Tracker
from mopg_ros.geometry.poses import Pose, chain, inverted
from mopg_ros.geometry.vectors import NO_TURN
from mopg_ros.values import Features, Picture, Proposal
from mopg_ros.vision.regions import lie_in

LATEST_PROPOSAL = 5.0
"""Seconds for which pictures are kept, once proposals are expected."""
_MOST_BYTES = 256 * 2**20
# Seconds: from a proposal to the picture that it is checked in, and between those that carry it on.
_NEAREST_PICTURE, _CARRYING_STEP = 1.0, 0.09


class _Past(NamedTuple):
    frame: FrameInfo
    picture: Picture
    table: Pose | None

    @property
    def bytes(self) -> int:
        return sum(np.asarray(part).nbytes for part in (self.picture.colours, self.picture.depth))

    def shows(self, centre: Pose) -> bool:
        """Given T_fixed_centre."""
        point = np.array([chain(inverted(self.frame.pose), centre)[1]])
        return bool(lie_in(self.frame.camera.project(point), np.array([self.picture.region]))[0])


class Hindsight:
    def __init__(self) -> None:
        self.expects_proposals = False
        """Until it does, only each camera's last picture is kept."""
        self._past: deque[_Past] = deque()
        self._bytes = 0

    def remember(self, picture: Picture | None, frame: FrameInfo, table: Pose | None) -> None:
        if picture is None:
            return
        if not self.expects_proposals:
            self._past = deque(old for old in self._past if old.frame.name != frame.name)
            self._bytes = sum(old.bytes for old in self._past)
        self._past.append(new := _Past(frame, picture, table))
        self._bytes += new.bytes
        oldest = frame.stamp - LATEST_PROPOSAL - _NEAREST_PICTURE
        while self._bytes > _MOST_BYTES or self._past[0].frame.stamp < oldest:
            self._bytes -= self._past.popleft().bytes

    def clear(self) -> None:
        self._past, self._bytes = deque(), 0

    def check(
        self,
        proposals: Sequence[Proposal],
        stamp: float,
        camera: str,
        catalog: Catalog,
        tracker: Tracker,
        settings: EstimatorSettings,
    ) -> None:
        """Each is checked in its own image. Between sweeps a picture is only a crop, and the
        nearest that shows the place then stands in."""
        own = [past for past in self._past if past.frame.name == camera]
        near = sorted(own, key=lambda past: abs(past.frame.stamp - stamp))
        if not (near := [p for p in near if abs(p.frame.stamp - stamp) <= _NEAREST_PICTURE]):
            raise InputError(
                f"no picture is left from near its stamp; it must be an image's, and come within "
                f"{LATEST_PROPOSAL:.0f} s"
            )
        groups: dict[int, list[Proposed]] = {}
        for proposal in proposals:
            known, pose = catalog.by_name[proposal.model], pose_from_matrix(proposal.T_camera_model)
            centre = chain(near[0].frame.pose, chain(pose, (NO_TURN, tuple(known.centre.tolist()))))
            if (k := next((k for k, past in enumerate(near) if past.shows(centre)), -1)) >= 0:
                seen = chain(inverted(near[k].frame.pose), centre)
                groups.setdefault(k, []).append(Proposed(known, (*seen, 1.0), proposal.score))
        for k, group in groups.items():
            frame = near[k].frame
            found = _measured(near[k], tracker.expected(frame), group, catalog, tracker, settings)[
                0
            ]
            tracks = tracker.insert(found, frame, settings)
            for past in _steps_after(frame.stamp, own):
                tracks = [t for t in tracks if t in tracker.tracks and t.confirmed]
                if expected := [track.expected(past.frame) for track in tracks]:
                    found, features = _measured(past, expected, (), catalog, tracker, settings)
                    tracker.update(found, past.frame, features, settings, tracks)


def _steps_after(stamp: float, history: list[_Past]) -> list[_Past]:
    """Some of the later ones, ending with the last."""
    steps: list[_Past] = []
    before = math.inf
    for past in reversed(history):
        if stamp < past.frame.stamp < before:
            steps.append(past)
            before = past.frame.stamp - _CARRYING_STEP
    return steps[::-1]


def _measured(
    past: _Past,
    expected: list[Expected],
    proposals: Sequence[Proposed],
    catalog: Catalog,
    tracker: Tracker,
    settings: EstimatorSettings,
) -> tuple[list[PoseMeasurement], Features]:
    frame, picture, table = past
    camera = tracker.calibrator.beliefs[frame.name]
    picture = picture if camera.has_usable_depth else replace(picture, depth=None)
    image = ImageSearch(Features.of_picture(frame.camera, picture), catalog, settings, 1)
    plane = table and plane_of(table, frame.corrected(camera.likeliest.mean))
    perception = Perception(
        image, settings, frame.posed, expected, plane, proposals, camera.depth_model
    )
    return perception.measurements([], Scope.NONE), image.features

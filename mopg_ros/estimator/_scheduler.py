"""What each image of a stream shows, found with as little searching as the beliefs allow."""

import math

from mopg_ros._common import remember
from mopg_ros.estimator._diagnosis import Diagnostician
from mopg_ros.estimator._mirror import MIRRORED_CAMERA, fits_better_mirrored, mirrored
from mopg_ros.estimator._novelty import Novelty
from mopg_ros.estimator._perception import LONGEST_SPREAD, Perception, SpreadSweep
from mopg_ros.estimator.appearance import Scope, plane_of
from mopg_ros.estimator.detection import (
    Findings,
    ImageSearch,
    PoseMeasurement,
    depth_factor,
    fits_as_range,
    is_search_due,
    sense,
)
from mopg_ros.estimator.modalities import Alignment
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import CameraBelief, Tracker
from mopg_ros.geometry.poses import Pose
from mopg_ros.values import MAX_CAMERAS


class SearchScheduler:
    """At a video's rate, the thorough search of a whole frame takes a step after each image."""

    def __init__(self) -> None:
        self._thorough_at: dict[str, float] = {}
        """The stamp of each camera's last whole frame that got such a search."""
        self._sweeps: dict[str, SpreadSweep] = {}
        self._novelties: dict[str, Novelty] = {}
        self._owed: SpreadSweep | None = None
        self.latest: Diagnostician | None = None
        self.latest_whole: Diagnostician | None = None
        """For the last image, and for the last whole frame."""
        self.alignments: list[Alignment] = []
        """Of the objects in the last image."""

    def measure(
        self,
        image: ImageSearch,
        frame: FrameInfo,
        tracker: Tracker,
        table: Pose | None,
        settings: EstimatorSettings,
    ) -> list[PoseMeasurement]:
        """What an image shows. The tracker first gets the news of a sweep that has ended."""
        self.catch_up()
        if late := self._finished(frame):
            tracker.admit(*late, settings)
        name, camera = frame.name, tracker.calibrator.beliefs[frame.name]
        since = frame.stamp - self._thorough_at.get(name, -math.inf)
        due = name not in self._sweeps and is_search_due(image.features, since)
        expected, now = tracker.expected(frame), due and not frame.in_video
        findings = sense(image, expected, now)
        reliefs = [found.relief for found in findings.objects if found.existence.likely]
        camera.depth_factor = depth_factor(reliefs, camera.depth_factor)
        if findings.thorough and image.features.depths is not None:
            sure = (found.leader for found in findings.objects if found.existence.beyond_doubt)
            if verdicts := {fits_as_range(each, image.keypoints) for each in sure} - {None}:
                camera.depth_is_range = all(verdicts)
        if not camera.has_usable_depth and image.features.depths is not None:
            findings = sense(image := image.without_depth(), expected, now)
        if self._is_mirrored(image, findings, camera, settings):
            return []
        plane = table and plane_of(table, frame.corrected(camera.likeliest.mean))
        perception = Perception(
            image, settings, frame.posed, expected, plane, (), camera.depth_model
        )
        is_swept = findings.thorough or due
        scope = self._scope(image, frame, is_swept)
        is_spread = due and not findings.thorough
        found = perception.measurements(findings.objects, Scope.NONE if is_spread else scope)
        self.latest = Diagnostician(perception)
        self.alignments = list(perception.verification.alignments.values())
        if not frame.regions_only:
            self.latest_whole = self.latest
        if is_swept:
            remember(self._thorough_at, name, frame.stamp, MAX_CAMERAS)
        if findings.thorough:
            self._sweeps.pop(name, None)
        elif is_spread:
            remember(self._sweeps, name, SpreadSweep(perception, frame, found, scope), MAX_CAMERAS)
        self._owed = self._sweeps.get(name)
        return found

    def _scope(self, image: ImageSearch, frame: FrameInfo, is_swept: bool) -> Scope:
        """A scene may come to rest after its last sweep, so any whole picture since will do."""
        if not (is_swept or self.has_searched(frame.name)):
            return Scope.NONE
        novelty = self._novelties.get(frame.name) or Novelty()
        remember(self._novelties, frame.name, novelty, MAX_CAMERAS)
        if novelty.is_due(image.features.picture, frame, len(image.catalog.with_surfaces)):
            return Scope.ALL
        return Scope.PLAIN if is_swept else Scope.NONE

    def _is_mirrored(
        self,
        image: ImageSearch,
        findings: Findings,
        camera: CameraBelief,
        settings: EstimatorSettings,
    ) -> bool:
        """The second search is made only while a camera has shown no object plainly."""
        patches = [found for found in findings.objects if found.existence.beyond_doubt]
        undecided = not camera.is_known_unmirrored and image.features.matches is None
        if any(found.existence.plain for found in patches):
            camera.is_known_unmirrored, camera.is_mirrored = True, False
        elif patches and undecided and findings.thorough:
            flipped = ImageSearch(mirrored(image.features), image.catalog, settings, 1)
            camera.is_mirrored = fits_better_mirrored(patches, flipped, MIRRORED_CAMERA)
        return camera.is_mirrored

    def has_searched(self, camera: str) -> bool:
        """Whether it has been given a whole frame of that camera."""
        return camera in self._thorough_at

    def catch_up(self) -> None:
        if self._owed:
            self._owed.advance()
        self._owed = None

    def _finished(self, frame: FrameInfo) -> tuple[list[PoseMeasurement], FrameInfo] | None:
        """The news in an earlier sweep of this camera, if its search has ended or must end now."""
        if (sweep := self._sweeps.get(frame.name)) is None:
            return None
        while sweep.news is None and frame.stamp - sweep.frame.stamp > LONGEST_SPREAD:
            sweep.advance()
        if sweep.news is None:
            return None
        del self._sweeps[frame.name]
        return sweep.news, sweep.frame

"""What each image of a stream shows, found with as little searching as the beliefs allow."""

from mopg_ros._common import remember
from mopg_ros.estimator._diagnosis import Diagnostician
from mopg_ros.estimator._mirror import MIRRORED_CAMERA, fits_better_mirrored, mirrored
from mopg_ros.estimator._novelty import Novelty
from mopg_ros.estimator._perception import Perception
from mopg_ros.estimator._recognizer import Recognizer, Search
from mopg_ros.estimator.appearance import Scope, plane_of
from mopg_ros.estimator.detection import (
    Findings,
    ImageSearch,
    PoseMeasurement,
    depth_factor,
    fits_as_range,
    sense,
)
from mopg_ros.estimator.modalities import Alignment, is_mostly_plain
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import CameraBelief, Tracker
from mopg_ros.geometry.poses import Pose
from mopg_ros.values import MAX_CAMERAS


class SearchScheduler:
    """While objects are followed in a video, whole frames are searched beside that."""

    def __init__(self) -> None:
        self.recognizer = Recognizer()
        self._novelties: dict[str, Novelty] = {}
        """Of each camera that has sent a whole frame."""
        self.latest: Diagnostician | None = None
        self.latest_whole: Diagnostician | None = None
        """For the last image, and for the last whole frame."""
        self.alignments: list[Alignment] = []
        """Of the objects in the last image."""

    def deliver(
        self, now: float, live: bool, tracker: Tracker, settings: EstimatorSettings
    ) -> None:
        """Give the tracker the news of each search that has ended, at its own image's stamp."""
        for search, news in self.recognizer.finished(now, live):
            self.latest_whole = Diagnostician(search.perception)
            if search.frame.name in tracker.calibrator.beliefs:
                tracker.insert(news, search.frame, settings)

    def measure(
        self,
        image: ImageSearch,
        frame: FrameInfo,
        tracker: Tracker,
        table: Pose | None,
        settings: EstimatorSettings,
    ) -> list[PoseMeasurement]:
        """What an image shows at once."""
        camera, expected = tracker.calibrator.beliefs[frame.name], tracker.expected(frame)
        findings = sense(image, expected, frame.in_video)
        reliefs = [found.relief for found in findings.objects if found.existence.likely]
        camera.depth_factor = depth_factor(reliefs, camera.depth_factor)
        if findings.thorough and image.features.depths is not None:
            sure = (found.leader for found in findings.objects if found.existence.beyond_doubt)
            if verdicts := {fits_as_range(each, image.keypoints) for each in sure} - {None}:
                camera.depth_is_range = all(verdicts)
        if not camera.has_usable_depth and image.features.depths is not None:
            findings = sense(image := image.without_depth(), expected, frame.in_video)
        if self._is_mirrored(image, findings, camera, settings):
            return []
        plane = table and plane_of(table, frame.corrected(camera.likeliest.mean))

        def perception_of(image: ImageSearch) -> Perception:
            return Perception(image, settings, frame.posed, expected, plane, (), camera.depth_model)

        is_following = frame.in_video and bool(expected)
        scope, perception = self._scope(image, frame), perception_of(image)
        found = perception.measurements(findings.objects, Scope.NONE if is_following else scope)
        self.latest = Diagnostician(perception)
        self.alignments = list(perception.verification.alignments.values())
        if not frame.regions_only:
            self.latest_whole = self.latest
        if not (frame.regions_only or findings.thorough):
            self.recognizer.offer(Search(perception_of(image.aside()), frame, Scope.NONE, found))
        if is_following and scope is not Scope.NONE:
            self.recognizer.offer(Search(perception_of(image.aside()), frame, scope, found))
        return found

    def _scope(self, image: ImageSearch, frame: FrameInfo) -> Scope:
        """A scene may come to rest after its last sweep, so any whole picture since will do."""
        is_swept = not frame.regions_only
        if not (is_swept or self.has_searched(frame.name)):
            return Scope.NONE
        novelty = self._novelties.get(frame.name) or Novelty()
        remember(self._novelties, frame.name, novelty, MAX_CAMERAS)
        if novelty.is_due(image.features.picture, frame, len(image.catalog.with_surfaces)):
            return Scope.ALL
        is_plain = is_swept and any(map(is_mostly_plain, image.catalog.with_surfaces))
        return Scope.PLAIN if is_plain else Scope.NONE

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
        return camera in self._novelties

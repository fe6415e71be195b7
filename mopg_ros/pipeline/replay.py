"""A bag through the nodes' own inputs and the estimator, with the bag's time as the only clock."""

import itertools
import math
from collections.abc import Callable, Generator, Iterator
from contextlib import suppress
from dataclasses import astuple, replace
from functools import partial
from typing import NamedTuple, TypeVar

import numpy as np

from mopg_ros._common import Array, Complain, InputError
from mopg_ros.estimator import Estimator
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.bags.reader import Bag, RecordedMessage
from mopg_ros.io.bags.topics import TopicFinder, Wishes
from mopg_ros.io.bags.video_topics import with_videos_decoded
from mopg_ros.io.calibration_file import load_calibration
from mopg_ros.io.config import Config
from mopg_ros.io.messages.fields import Message, frame_name, frame_of, stamp_of
from mopg_ros.io.messages.images import decode_gray, decode_rgb
from mopg_ros.io.messages.proposals import proposal_in, proposals_in
from mopg_ros.io.messages.stereo import camera_name
from mopg_ros.io.messages.transports import video_codec
from mopg_ros.io.records import ReplayedImage
from mopg_ros.io.robot_file import load_robot
from mopg_ros.pipeline._lookahead import Lookahead
from mopg_ros.pipeline._picture_shelf import PICTURE_TIMEOUT
from mopg_ros.pipeline._recorded_camera import RecordedCamera
from mopg_ros.pipeline._recorded_tf import RecordedTf, StampRun
from mopg_ros.pipeline.arm_input import JOINT_TIMEOUT
from mopg_ros.pipeline.feature_input import FeatureInput, LocatedFeatures
from mopg_ros.pipeline.mounts import Mounts, how_to_link
from mopg_ros.pipeline.stamps import MissingStamps
from mopg_ros.values import MAX_CAMERAS

# How far ahead, in seconds, the next image may be that shows a leap in time to be real.
_CONFIRMATION = 10.0
_MOST_FRAMES_LISTED = 40
_Used = TypeVar("_Used")


class PosedImage(NamedTuple):
    stamp: float
    rgb: Array
    depth: Array | None
    camera: Camera
    T_fixed_camera: Array


class Replay:
    """Chooses topics and the fixed frame at once. Problems that cost an image go to `report`."""

    def __init__(self, bag: Bag, wishes: Wishes, config: Config, report: Complain) -> None:
        self._bag, self._complain, self.last_problem = bag, report, ""
        finder = TopicFinder(bag, wishes, report)
        self._sources = finder.sources()
        self.images = sum(bag.topics[source.topic].count for source in self._sources)
        self._pictures = [source.picture for source in self._sources if source.picture]
        self._proposals = finder.proposals()
        self._videos = [
            source.topic for source in self._sources if video_codec(finder.sample(source.topic))
        ]
        self.tf = RecordedTf(finder.tf(), report)
        self._cameras = {
            source.topic: RecordedCamera(source, finder, self.tf.tree, config, report)
            for source in self._sources
            if source.info
        }
        samples = (finder.sample(t) for t in (self._sources[0].topic, self._sources[0].info) if t)
        self.camera_frame = next(filter(None, map(frame_of, filter(None, samples))), "")
        if self._cameras:
            self.camera_frame = frame_name(config.camera.camera_frame) or self.camera_frame
        calibrations = load_calibration(config.node.calibration)
        # A calibration may be all that ties the camera to the other frames.
        own = calibrations.get(self.camera_frame)
        self._anchor = (
            own.parent_frame if own else frame_name(config.node.mount_frame) or self.camera_frame
        )
        settings = replace(config.node, fixed_frame=self._choose_frame(config.node.fixed_frame))
        self.mounts = Mounts(self.tf.tree, calibrations, self.tf.audit)
        self._input = FeatureInput(settings, self.mounts, self._report)
        self.arm, self.posture_of = self._input.arm, self._input.posture_of
        if config.node.robot:
            self.arm.robot = load_robot(config.node.robot)
        elif text := finder.description():
            self.arm.describe(text)
        self._joints = finder.joints() if self.arm.robot else []
        self._missing_stamps = MissingStamps(report)
        self._runs: dict[tuple[str, str], StampRun] = {}

    @property
    def topics(self) -> list[str]:
        ours = [topic for source in self._sources for topic in astuple(source) if topic]
        return list(dict.fromkeys([*ours, *self._proposals, *self._joints, *self.tf.topics]))

    @property
    def fixed_frame(self) -> str:
        return self._input.fixed_frame or self.camera_frame

    @property
    def missing_link(self) -> str:
        """What to do if a robot moves on tf, and the camera is in a tree of its own."""
        camera, robot = map(self.tf.root_of, (self._anchor, self.tf.hand(lambda _: False)))
        unlinked = robot and camera != robot and self._anchor in self.tf.frames
        return how_to_link(camera, robot) if unlinked else ""

    def results(
        self, estimator: Estimator, pictures: bool = False
    ) -> Generator[ReplayedImage, None, None]:
        """One for each image, with its pixels if `pictures`. InputError if none could be fused."""
        topics = {source.topic for source in self._sources}
        ahead = self._entries()
        count = fused = stamp = 0
        estimator.recalibrate(self.mounts.covariances)
        self.arm.robot = estimator.robot or self.arm.robot
        if self._proposals:
            estimator.expect_proposals()
        for entry in ahead:
            if entry.topic not in topics:
                self._deliver(entry)
                self._input.proposals.hand_over(estimator)
                continue
            view = published = gray = None
            try:
                stamp = stamp_of(entry.message)
                self._follow_time(entry, ahead, estimator)
                view = self._locate(self._features(entry, ahead, estimator), entry.time, ahead)
                stamp = view.stamp if view else stamp
                published = (
                    self._input.fuse(view, estimator, partial(int, entry.time)) if view else None
                )
                if pictures and entry.topic in self._cameras:
                    gray = decode_gray(entry.message)
            except InputError as error:
                self._report(f"dropped an image: {error}")
            self.tf.mark()
            now = max((run.newest for run in self._runs.values()), default=stamp)
            now += max(self._input.clocks.offsets.values(), default=0)
            drawn = pictures and published
            lens, pose = estimator.as_found(view.camera) if drawn and view else (None, None)
            yield ReplayedImage(
                count,
                stamp / NANOSECONDS,
                self.fixed_frame,
                published.objects if published else estimator.estimates(now / NANOSECONDS),
                lens,
                pose,
                gray,
                diagnoses=estimator.diagnoses(published.objects) if published else (),
                time=entry.time,
                published=published,
            )
            count, fused = count + 1, fused + (published is not None)
        if not fused:
            raise self._useless(count or self.images)

    def each_view(self, take: Callable[[LocatedFeatures], None]) -> Iterator[None]:
        """Hand over each whole frame's features with their picture, and yield."""

        def hand_over(entry: RecordedMessage, ahead: Lookahead) -> bool:
            features = self._features(entry, ahead, None)
            if view := self._locate(features, entry.time, ahead):
                take(replace(view, features=self._input.with_picture(view)))
            return view is not None

        return (None for _ in self._each_image(hand_over))

    def pictures(self) -> Iterator[PosedImage]:
        """Each usable image. Nothing is detected."""
        if len(self._cameras) != 1:
            raise InputError(
                f"this takes one camera's images; choose it in {self._bag.path} with --image"
            )

        def posed(entry: RecordedMessage, ahead: Lookahead) -> PosedImage | None:
            (recorded := self._cameras[entry.topic]).wait(entry, ahead, self._deliver)
            features, depth_for = recorded.describe(entry.message)
            if (view := self._locate(features, entry.time, ahead)) is None:
                return None
            camera, rgb = view.features.camera, decode_rgb(entry.message)
            pose = np.eye(4) if view.T_fixed_camera is None else view.T_fixed_camera
            return PosedImage(view.stamp / NANOSECONDS, rgb, depth_for(camera), camera, pose)

        return filter(None, self._each_image(posed))

    def _each_image(
        self, use: Callable[[RecordedMessage, Lookahead], _Used]
    ) -> Iterator[_Used | None]:
        """What is made of each image, or None. InputError if nothing is made of any."""
        topics, ahead, used = {source.topic for source in self._sources}, self._entries(), False
        for entry in ahead:
            if entry.topic not in topics:
                self._deliver(entry)
                continue
            made = None
            try:
                made = use(entry, ahead)
            except InputError as error:
                self._report(f"dropped an image: {error}")
            self.tf.mark()
            used |= bool(made)
            yield made
        if not used:
            raise self._useless(self.images)

    def _useless(self, count: int) -> InputError:
        cause = self.last_problem.removeprefix("dropped an image: ")
        return InputError(f"none of the {count} images in {self._bag.path} could be used: {cause}")

    def _report(self, problem: str) -> None:
        self.last_problem = problem
        self._complain(problem)

    def _entries(self) -> Lookahead:
        entries = self._bag.entries(set(self.topics))
        return Lookahead(self._stamped(with_videos_decoded(entries, self._videos, self._report)))

    def _stamped(self, entries: Iterator[RecordedMessage]) -> Iterator[RecordedMessage]:
        """With the time of recording in the place of missing stamps, from the first message on."""
        unstamped = set()
        for topic in set(self.topics) - {*self.tf.topics, *self._proposals, *self._joints}:
            with suppress(InputError):
                first = [
                    stamp_of(entry.message)
                    for entry in itertools.islice(self._bag.entries([topic]), 2)
                ]
                if first == [0, 0]:
                    unstamped.add(topic)
                    self._missing_stamps.notice(topic, 0)
        for entry in entries:
            if entry.topic in unstamped:
                with suppress(InputError):
                    self._missing_stamps.mend(entry.topic, entry.message, entry.time)
            yield entry

    def _choose_frame(self, wish: str) -> str:
        first = next(self._bag.entries([source.topic for source in self._sources]), None)
        sought = "" if frame_name(wish) == self.camera_frame else frame_name(wish)
        self.tf.survey(self._bag, first.time if first else 0, sought)
        if sought and sought not in self.tf.frames:
            frames = ", ".join(sorted(self.tf.frames)[:_MOST_FRAMES_LISTED])
            known = f"it has {frames}" if frames else "it has no tf"
            raise InputError(f"{self._bag.path} has no frame {sought!r}; {known}")
        if self.tf.frames and not sought and self._anchor not in self.tf.frames:
            hint = Mounts(self.tf.tree, {}).suggestion(self._anchor)
            self._report(f"tf lacks {self._anchor!r}, so the camera is taken to stand still{hint}")
        elif not sought and (advice := self.missing_link):
            self._report(f"the camera is taken to stand still, since {advice}")
        return (
            frame_name(wish)
            or self.tf.steady_frame(self._anchor)
            or self._anchor * (self._anchor in self.tf.frames and self._anchor != self.camera_frame)
        )

    def _deliver(self, entry: RecordedMessage) -> None:
        try:
            if entry.topic in self.tf.topics:
                self.tf.add(entry)
            if (model := self._proposals.get(entry.topic)) is not None:
                message = entry.message
                self._input.proposals.add(
                    [proposal_in(message, model)] if model else proposals_in(message)
                )
            if entry.topic in self._joints:
                self.arm.joints.add(entry.message, entry.time)
            if entry.topic in self._pictures:
                self._input.pictures.add(entry.message)
            for camera in self._cameras.values():
                if entry.topic in camera.companions:
                    camera.add(entry)
        except InputError as error:
            self._report(f"ignored on {entry.topic}: {error}")

    def _follow_time(self, entry: RecordedMessage, ahead: Lookahead, estimator: Estimator) -> None:
        """Start again if time jumped back. One stray stamp, either way, costs only its image."""
        stamp, source = stamp_of(entry.message), (entry.topic, frame_of(entry.message))
        run = self._runs.get(source) or StampRun(stamp)
        leap = estimator.settings.forget_after * NANOSECONDS
        if run.is_broken_by(stamp) or stamp > run.newest + leap:
            following = None
            if next_image := ahead.peek([entry.topic], entry.time, _CONFIRMATION):
                with suppress(InputError):
                    following = stamp_of(next_image.message)
            if stamp > run.newest:
                if following is not None and run.newest < following < stamp - leap:
                    raise InputError("its stamp is far ahead of the images round it")
            elif following is not None and following <= run.newest:
                self._restart(estimator)
                run = StampRun(stamp)
        run.add(stamp)
        if source in self._runs or len(self._runs) < MAX_CAMERAS:
            self._runs[source] = run

    def _restart(self, estimator: Estimator) -> None:
        self._report("time jumped back: starting again")
        estimator.reset()
        self.tf.restart()
        self._runs.clear()
        self._input.clear()
        for camera in self._cameras.values():
            camera.restart()

    def _features(
        self, entry: RecordedMessage, ahead: Lookahead, adviser: Estimator | None
    ) -> Message:
        if camera := self._cameras.get(entry.topic):
            camera.wait(entry, ahead, self._deliver)
            features, picture = camera.detect(entry.message, adviser)
            self._input.pictures.add(picture)
            return features
        name = camera_name(frame_of(entry.message), entry.message.camera_info)
        while (
            self._pictures
            and not self._input.pictures.has_reached(name, stamp_of(entry.message))
            and (late := ahead.take(self._pictures, entry.time, PICTURE_TIMEOUT))
        ):
            self._deliver(late)
        return entry.message

    def _locate(self, features: Message, time: int, ahead: Lookahead) -> LocatedFeatures | None:
        """Read on in tf until the camera's pose is known, or the node would have given up."""
        self._input.add(features, 0.0, time, self.tf.keeps_time)
        while self.arm.joints.newest < stamp_of(features) and (
            joints := self._joints and ahead.take(self._joints, time, JOINT_TIMEOUT)
        ):
            self._deliver(joints)
        timeout = self._input.settings.tf_timeout
        while not (views := self._input.views(-math.inf)):
            if entry := ahead.take(self.tf.topics, time, timeout):
                self._deliver(entry)
            else:
                return next(iter(self._input.views(math.inf)), None)
        return views[0]

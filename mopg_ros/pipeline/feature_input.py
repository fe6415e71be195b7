"""Feature messages of any number of cameras, each held for its picture and its camera's pose."""

from collections import Counter, deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from mopg_ros._common import Array, Complain, InputError, remember
from mopg_ros.estimator import Estimator
from mopg_ros.geometry.transform_tree import TransformUnavailable
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.calibration_file import Calibration
from mopg_ros.io.messages import stereo
from mopg_ros.io.messages.camera_info import check_principal_point
from mopg_ros.io.messages.features import read_features
from mopg_ros.io.messages.fields import Message, frame_name, frame_of, stamp_of
from mopg_ros.io.messages.results import Result
from mopg_ros.io.node_settings import NodeSettings
from mopg_ros.pipeline._picture_shelf import PICTURE_TIMEOUT, PictureShelf
from mopg_ros.pipeline.arm_input import ArmInput
from mopg_ros.pipeline.mounts import Mounts
from mopg_ros.pipeline.proposal_input import ProposalInput
from mopg_ros.pipeline.stamps import DeviceClocks, ImageAge
from mopg_ros.values import MAX_CAMERAS, Features, Picture, Posture

DROP_CAUSES = ("lost", "no tf", "late")
"""Lost on the way here, never placed by tf, or no newer than its camera's last."""
# A message's seconds are an int32, and results are stamped onwards from their image.
_LAST_STAMP = (2**31 - 10**6) * NANOSECONDS
# Images further apart than this get poses from tf over the time before them, at these steps.
_LONGEST_GAP, _APPROACH, _APPROACH_STEP = (round(s * NANOSECONDS) for s in (0.12, 0.35, 0.05))


@dataclass(frozen=True, eq=False)
class LocatedFeatures:
    """One image's features, and where they were seen from."""

    features: Features
    stamp: int
    camera: str
    """Its `stereo.camera_name`, which for most cameras is the frame."""
    frame: str
    sent: int
    """The message's own stamp, which may be on the device's clock."""
    T_fixed_camera: Array | None = None
    """None when the fixed frame is the camera's own. It starts as the camera's pose in `frame`."""
    approach: tuple[tuple[int, Array], ...] = ()
    """Stamps and poses of the camera just before, where its images are too far apart to tell."""
    picture: Message | None = None
    """Not yet decoded, since a busy node may skip it."""
    slack: tuple[float, float] = (0.0, 0.0)
    """As `Estimator.update` takes it."""

    @property
    def has_depth(self) -> bool:
        return bool(self.picture and len(self.picture.depth.data))


class FeatureInput:
    """Messages go in as they arrive. `now` is in seconds on any steady clock.

    Problems that cost an image, or put it in doubt, go to `report` as one line each.
    """

    def __init__(self, settings: NodeSettings, mounts: Mounts, report: Complain) -> None:
        self.settings = settings
        self.fixed_frame = frame_name(settings.fixed_frame)
        """Without the parameter, the frame of the first camera whose image is fused."""
        self.dropped: Counter[str] = Counter()
        """How many images were dropped for each of `DROP_CAUSES`."""
        self.missing_tf: dict[str, float] = {}
        """The frames that tf could not place, with when that last cost an image."""
        self.mounts, self.clocks = mounts, DeviceClocks(report)
        self.age = ImageAge(report)
        self._newest = 0
        self.pictures, self.proposals = PictureShelf(), ProposalInput(mounts, report)
        self.arm = ArmInput(report)
        self.shown: Picture | None = None
        """That of the image last fused."""
        self._placed_at: dict[str, int] = {}
        self._sequences: dict[str, int] = {}
        self._report = report
        self._waiting: dict[str, deque[tuple[float, LocatedFeatures]]] = {}

    def add(
        self, message: Message, now: float, arrival: int = 0, tf_keeps_time: bool = False
    ) -> None:
        """Raises InputError for a malformed message. `arrival` is on the clock of ROS, in
        nanoseconds, which is also tf's if that keeps time."""
        frame, info = frame_of(message), message.camera_info
        camera = stereo.camera_name(frame, info)
        self._count_lost(camera, int(message.sequence))
        stamp = self.clocks.mapped(camera, stamp_of(message), arrival, tf_keeps_time)
        view = LocatedFeatures(
            self.mounts.refocused(frame, read_features(message)),
            stamp,
            camera,
            frame,
            stamp_of(message),
        )
        if not 0 <= view.stamp <= _LAST_STAMP:
            raise InputError(f"the stamp {view.stamp / NANOSECONDS:.0f} s is out of range")
        if self.settings.fixed_frame and not frame:
            raise InputError(f"the image has no frame_id to look up in {self.fixed_frame!r}")
        if not self.settings.off_centre:
            check_principal_point(info, message.rectified)
        if camera != frame and self._names_first_camera(frame, info):
            view = replace(view, T_fixed_camera=stereo.second_camera_pose(info))
        if camera not in self._waiting:
            self._admit(view)
        self._waiting[camera].append((now, view))

    def views(self, now: float) -> list[LocatedFeatures]:
        """Take out the views whose camera pose is known, earliest first."""
        located = [view for queue in self._waiting.values() for view in self._locate(queue, now)]
        return sorted(located, key=lambda view: view.stamp)

    def fuse(
        self, view: LocatedFeatures, estimator: Estimator, now: Callable[[], int] | None = None
    ) -> Result | None:
        """Update the estimator. None if it ignored the view; InputError if it refused it.

        `now` is the clock of ROS in nanoseconds, by which an image may be too old for a flag.
        """
        if not self.settings.fixed_frame and self.fixed_frame not in ("", view.frame):
            raise InputError(
                f"images come from {self.fixed_frame!r} and {view.frame!r}; "
                "several cameras need a fixed_frame"
            )
        estimator.check_features(view.features)
        ignored = estimator.ignored_images
        seconds = view.stamp / NANOSECONDS
        for stamp, pose in view.approach:
            estimator.add_camera_pose(stamp / NANOSECONDS, pose, view.camera)
        features, table = self.with_picture(view), self._table_for(view)
        if self.mounts.is_measured_in(self.fixed_frame, view.camera):
            estimator.mark_as_measured(view.camera)
        self.arm.hand_over(estimator, posture := self.posture_of(view))
        objects = estimator.update(
            features, seconds, view.T_fixed_camera, view.camera, table, posture, view.slack
        )
        self.shown = features.picture
        if estimator.ignored_images > ignored:
            self.dropped["late"] += 1
            self._report(
                f"ignored an image of {view.camera!r} stamped {seconds:.3f} s, which is no newer "
                "than the last; a bag that loops needs use_sim_time"
            )
            return None
        self.fixed_frame, self._newest = (
            self.fixed_frame or view.frame,
            max(self._newest, view.stamp),
        )
        self.proposals.fused(view.camera, view.frame, view.sent, view.stamp)
        if (with_proposed := self.proposals.hand_over(estimator)) is not None:
            objects = with_proposed
        if now:
            before, stale_after = estimator.delay, estimator.settings.stale_after
            estimator.delay = self.age.seconds(
                self._newest, now(), self.settings.image_clock, stale_after
            )
            ages = [self._newest / NANOSECONDS - found.last_seen for found in objects]
            if any(
                (age + before >= stale_after) != (age + estimator.delay >= stale_after)
                for age in ages
            ):
                objects = estimator.estimates(self._newest / NANOSECONDS)
        return Result(view.stamp, self.fixed_frame, view.frame, objects, estimator.bin)

    def learnt(self, estimator: Estimator) -> dict[str, Calibration]:
        """The calibrations in use, mended by what the estimator has found since."""
        calibrations = dict(self.mounts.calibrations)
        for check in estimator.camera_checks():
            if check.camera in self._placed_at and not check.camera.endswith(stereo.SECOND):
                declared = self.mounts.declared(
                    check.camera, self.fixed_frame, self.settings.mount_frame
                )
                calibrations[check.camera] = declared.mended(check.errors)
        return calibrations

    def drop_waiting(self) -> None:
        self._waiting.clear()
        self.pictures.clear()
        self.proposals.clear()
        self._sequences.clear()

    def clear(self) -> None:
        """Start again, as if no image had come."""
        self.drop_waiting()
        self._placed_at.clear()
        self._newest = 0
        self.missing_tf.clear()
        self.fixed_frame = frame_name(self.settings.fixed_frame)

    def _names_first_camera(self, frame: str, info: Message) -> bool:
        if self.settings.stereo_frame != "auto":
            return self.settings.stereo_frame == "first"
        others = self.mounts.optical_frames_round(frame)
        return stereo.names_first_camera(frame, info, others, is_shared=frame in self._waiting)

    def with_picture(self, view: LocatedFeatures) -> Features:
        try:
            picture = view.picture and self.pictures.decoded(view.picture)
            return replace(view.features, picture=picture)
        except InputError as error:
            self._report(f"ignored a picture: {error}")
            return view.features

    def posture_of(self, view: LocatedFeatures) -> Posture | None:
        own = self.mounts.calibrations.get(view.frame)
        exposed = view.stamp - round((own.time_offset if own else 0) * NANOSECONDS)
        return self.arm.posture_at(exposed, partial(self._place_of, view))

    def _table_for(self, view: LocatedFeatures) -> Array | None:
        if not (frame := frame_name(self.settings.support_plane)):
            return None
        try:
            return self._place_of(view, frame)
        except TransformUnavailable as error:
            self._report(f"going without the support_plane {frame!r}: {error}")
            return None

    def _place_of(self, view: LocatedFeatures, frame: str) -> Array:
        """Where it was last, if tf has not got so far: an image waits only for its camera."""
        fixed_frame, transforms = self.fixed_frame or view.frame, self.mounts.transforms
        with suppress(TransformUnavailable):
            return transforms.lookup(fixed_frame, frame, view.stamp)
        return transforms.lookup(fixed_frame, frame, 0)

    def _count_lost(self, camera: str, sequence: int) -> None:
        # A restarted detector counts from 1 again, which loses nothing.
        last = self._sequences.get(camera)
        if last and sequence > last + 1:
            self.dropped["lost"] += sequence - last - 1
        remember(self._sequences, camera, sequence, MAX_CAMERAS)

    def _admit(self, view: LocatedFeatures) -> None:
        if len(self._waiting) >= MAX_CAMERAS:
            self._waiting = {name: queue for name, queue in self._waiting.items() if queue}
        if len(self._waiting) >= MAX_CAMERAS:
            raise InputError(f"images of over {MAX_CAMERAS} cameras are waiting for tf")
        if (optical := self.mounts.optical_of(view.frame)) != view.frame:
            self._report(f"images name the body frame {view.frame!r}; using {optical!r}")
        elif view.frame and "optical" not in view.frame.lower():
            self._report(
                f"{view.frame!r} is not named as an optical frame; poses are wrong unless "
                "its z axis points forward and its y axis down"
            )
        self._waiting[view.camera] = deque()

    def _locate(
        self, queue: deque[tuple[float, LocatedFeatures]], now: float
    ) -> Iterator[LocatedFeatures]:
        while queue:
            arrival, view = queue[0]
            is_early = self.pictures.awaits(view.camera, view.sent) or self.arm.awaits(view.stamp)
            if is_early and now - arrival < PICTURE_TIMEOUT:
                return
            try:
                view = self._with_pose(view)
                yield replace(view, picture=self.pictures.take(view.camera, view.sent))
                self.missing_tf.pop(view.frame, None)
            except TransformUnavailable as error:
                patient = now - arrival < self.settings.tf_timeout
                if patient and len(queue) <= self.settings.tf_queue_size:
                    return
                self.dropped["no tf"] += 1
                remember(self.missing_tf, view.frame, now, MAX_CAMERAS)
                self._report(
                    f"dropped an image: no transform from {self.fixed_frame!r} to "
                    f"{view.frame!r} at {view.stamp / NANOSECONDS:.3f} s: {error}"
                    f"{self.mounts.suggestion(view.frame, self.fixed_frame)}"
                )
            except InputError as error:
                self.dropped["no tf"] += 1
                self._report(f"dropped an image: {error}")
            queue.popleft()

    def _with_pose(self, view: LocatedFeatures) -> LocatedFeatures:
        if not self.settings.fixed_frame or view.frame == self.fixed_frame:
            if self.mounts.optical_of(view.frame) == view.frame:
                return view
            return replace(view, T_fixed_camera=self.mounts.pose(view.frame, view.frame, 0))
        offset = np.eye(4) if view.T_fixed_camera is None else view.T_fixed_camera
        pose, approach = self.mounts.pose(self.fixed_frame, view.frame, view.stamp) @ offset, []
        last = self._placed_at.get(view.camera, 0)
        if view.stamp - last > _LONGEST_GAP:
            for stamp in range(view.stamp - _APPROACH, view.stamp, _APPROACH_STEP):
                with suppress(TransformUnavailable):
                    if stamp > last:
                        approach.append(
                            (stamp, self.mounts.pose(self.fixed_frame, view.frame, stamp) @ offset)
                        )
        remember(self._placed_at, view.camera, view.stamp, MAX_CAMERAS)
        slack = self.mounts.slack(self.fixed_frame, view.frame, view.stamp)
        return replace(view, T_fixed_camera=pose, approach=tuple(approach), slack=slack)

"""A bag through the detector and a survey of its cameras."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from mopg_ros._common import Complain, InputError
from mopg_ros.estimator import Surveyor
from mopg_ros.estimator.tracking import Surveyed
from mopg_ros.io.bags.reader import Bag
from mopg_ros.io.bags.topics import Wishes
from mopg_ros.io.calibration_file import Calibration
from mopg_ros.io.config import Config
from mopg_ros.io.messages.fields import frame_name
from mopg_ros.io.messages.names import ros_names
from mopg_ros.io.messages.stereo import SECOND
from mopg_ros.io.records import ReplayedImage
from mopg_ros.pipeline.replay import Replay


class CalibrationRun:
    """Chooses the frame in which the objects stand still: the hand, if the camera does not move."""

    def __init__(
        self, bag: Bag, wishes: Wishes, config: Config, surveyor: Surveyor, report: Complain
    ) -> None:
        self._surveyor, self._mount_frame = surveyor, frame_name(config.node.mount_frame)
        replay = Replay(bag, wishes, config, lambda _: None)
        frame, tokens = replay.camera_frame, set(ros_names(surveyor.models).values())
        # The frames of the objects themselves may have been recorded too.
        hand = replay.tf.hand(lambda name: name.rpartition("_")[0] in tokens)
        if not hand:
            raise InputError(f"nothing moves on tf in {bag.path}; move the camera round an object")
        untied = frame not in replay.tf.frames and frame not in replay.mounts.calibrations
        if untied:
            self._mount_frame = self._mount_frame or hand
            report(f"tf lacks {frame!r}; taking it to be fixed to {self._mount_frame!r}")
        node = replace(config.node, mount_frame=self._mount_frame)
        replay = Replay(bag, wishes, replace(config, node=node), lambda _: None)
        own = replay.mounts.calibrations.get(frame)
        anchor = own.parent_frame if own else self._mount_frame or frame
        if replay.mounts.mount_of(anchor, "") == replay.mounts.mount_of(replay.fixed_frame, ""):
            report(
                f"the camera is still in {replay.fixed_frame!r}; taking {hand!r} to hold the object"
            )
            node = replace(node, fixed_frame=hand)
        self.replay = Replay(bag, wishes, replace(config, node=node), report)
        if untied:
            self.replay.mounts.calibrations[frame] = Calibration(self._mount_frame, np.eye(4))

    def images(self) -> Iterator[ReplayedImage]:
        return self.replay.results(self._surveyor)

    def solve(self) -> Iterator[tuple[str, Calibration, Surveyed]]:
        """Each camera, once all images have passed."""
        for frame, survey in self._surveyor.surveys.items():
            if frame.endswith(SECOND):
                continue
            try:
                surveyed = survey.solve(self._surveyor.settings)
            except InputError as error:
                raise InputError(f"cannot calibrate {frame!r}: {error}") from None
            declared = self.replay.mounts.declared(
                frame, self.replay.fixed_frame, self._mount_frame
            )
            yield frame, declared.mended(surveyed.errors), surveyed

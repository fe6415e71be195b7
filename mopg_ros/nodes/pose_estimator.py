"""The node that turns FeatureDetections into beliefs about objects, and grasp flags."""

import math
import sys
import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from rclpy.clock import Clock, ClockType
from std_srvs.srv import Trigger

from mopg_ros._common import InputError
from mopg_ros.estimator import Estimator, Goal, NextViewPlanner
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry.transform_audit import TransformAudit
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.config import settings_from
from mopg_ros.io.messages.fields import Fields, Message, frame_of, header_fields, stamp_of
from mopg_ros.io.messages.pictures import picture_topic
from mopg_ros.io.messages.results import Result
from mopg_ros.io.node_settings import NodeSettings
from mopg_ros.io.object_ids import fresh_ids
from mopg_ros.msg import FeatureDetections, Picture
from mopg_ros.nodes._arm_topics import ArmTopics
from mopg_ros.nodes._black_box import BlackBox
from mopg_ros.nodes._handover import HandoverServices
from mopg_ros.nodes._image_clock import ImageClock
from mopg_ros.nodes._image_outputs import ImageOutputs
from mopg_ros.nodes._locating import Locating
from mopg_ros.nodes._model_status import camera_status, model_status
from mopg_ros.nodes._outputs import Outputs
from mopg_ros.nodes._proposals import ProposalTopics
from mopg_ros.nodes._user_files import (
    read_calibration,
    read_gripper,
    read_models,
    ros_home,
    write_calibration,
)
from mopg_ros.nodes.base.backlog import Backlog
from mopg_ros.nodes.base.node import WorkerNode, run
from mopg_ros.nodes.base.rewind import Rewind
from mopg_ros.nodes.base.transforms import listen_to_tf
from mopg_ros.pipeline.compilation import compile_estimator
from mopg_ros.pipeline.feature_input import DROP_CAUSES, FeatureInput, LocatedFeatures
from mopg_ros.pipeline.grasp_cache import kept_candidates
from mopg_ros.pipeline.index_cache import kept_layout
from mopg_ros.pipeline.mounts import Mounts
from mopg_ros.pipeline.stamps import MissingStamps
from mopg_ros.srv import Reset
from mopg_ros.values import WITHOUT_GRIPPER, Gripper, ObjectModel
from mopg_ros.vision.detector import limit_threads

_NAME = "pose_estimator"
_KEYPOINT_BYTES = 160


class PoseEstimator:
    """Reads features and tf, and writes `Outputs` and `ImageOutputs`. Serves the actions."""

    def __init__(self, node: WorkerNode) -> None:
        self._node = node
        settings = settings_from(NodeSettings, node.values)
        limit_threads(settings.threads)
        models, gripper = read_models(settings), read_gripper(settings)
        self._estimator = self._estimator_of(
            models, settings_from(EstimatorSettings, node.values), None
        )
        for count, _ in enumerate(compile_estimator(settings.threads)):
            if not count:
                node.get_logger().info("compiling for this machine; `mopg compile` does it ahead")
        self._estimator.set_gripper(gripper)
        self._estimator.warm_up()
        self._said: set[str] = set()
        self._report_gripper()
        self._outputs, self._image_outputs = (
            Outputs(node, 1 / settings.idle_rate),
            ImageOutputs(node),
        )
        self._outputs.set_models(self._estimator.models)
        audit, self._black_box = TransformAudit(), BlackBox(node)
        self._transforms = listen_to_tf(
            node, node.complain, self._outputs.is_echo, audit, self._record_tf
        )
        mounts = Mounts(self._transforms, read_calibration(settings, node.complain), audit)
        self._input = FeatureInput(settings, mounts, node.complain)
        self._estimator.recalibrate(mounts.covariances)
        self._arm = ArmTopics(node, self._input.arm, self._black_box)
        self._arm.use_file(settings.robot, self._estimator)
        self._backlog: Backlog[LocatedFeatures] = Backlog(
            lambda view: view.has_depth, lambda view: view.features.searched is None
        )
        self._image_clock = ImageClock(node.now)
        self._rewind, self._missing_stamps = Rewind(node), MissingStamps(node.complain)
        if self._input.fixed_frame.rpartition("/")[2] == "map":
            node.complain("a map frame jumps, and all poses with it: prefer odom as fixed_frame")

        # On the node's own clock, it would stand still for as long as that was set back.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._idle_timer = node.create_timer(
            1 / settings.idle_rate, self._publish_beliefs, clock=steady
        )
        node.create_service(Reset, "~/reset", self._on_reset)
        node.create_service(Trigger, "~/reload_models", self._on_reload)
        node.create_service(Trigger, "~/save_calibration", self._on_save_calibration)
        HandoverServices(
            node, lambda: self._estimator, self._outputs, self._publish_beliefs, self._black_box
        )
        self._locating = Locating(node, self._pursue, self._header, self._outputs)
        self._proposals = ProposalTopics(node, self._input.proposals)
        self._proposals.set_tokens(self._outputs.tokens)
        self._picture_topic = picture_topic(node.resolve_topic_name("features"))
        node.listen(Picture, self._picture_topic, self._on_picture, watched=False)
        node.listen(FeatureDetections, "features", self._on_features)
        self.task = f"looking for {', '.join(map(repr, self._estimator.models))}"

    def configure(self, values: Mapping[str, Any]) -> None:
        old, new = self._input.settings, settings_from(NodeSettings, values)
        estimator_settings = settings_from(EstimatorSettings, values)
        calibrations = None
        if new.calibration != old.calibration:
            calibrations = read_calibration(new, self._node.complain)
        if (new.models, new.grasps, new.symmetries) != (old.models, old.grasps, old.symmetries):
            self._load_models(new)
        elif new.gripper != old.gripper:
            self._estimator.set_gripper(read_gripper(new))
            self._estimator.warm_up()
            self._report_gripper()
        if new.robot != old.robot:
            self._arm.use_file(new.robot, self._estimator)
        if calibrations is not None:
            self._input.mounts.calibrations = calibrations
            self._input.clear()
            self._backlog.clear()
            self._estimator.recalibrate(self._input.mounts.covariances)
        self._input.settings, self._estimator.settings = new, estimator_settings
        limit_threads(new.threads)

    def pause(self) -> None:
        self._input.drop_waiting()
        self._backlog.clear()
        self._locating.end("interrupted", "the estimator was deactivated")
        self._outputs.lower_flags(self._beliefs(), "inactive", "the node is not active")

    def close(self) -> None:
        self._outputs.publish(replace(self._beliefs(), objects=[]), frames=False)
        self._outputs.close()
        self._locating.close()

    def restart(self) -> None:
        self._locating.end("interrupted", "time jumped back")
        self._transforms.clear()
        self._input.clear()
        self._backlog.clear()
        self._forget_cameras()
        # A bag that starts again should give the same ids; a real hand still holds what it held.
        if self._node.get_clock().ros_time_is_active:
            old, models = self._estimator, list(self._estimator.models.values())
            self._outputs.detach(old.held)
            self._estimator = self._estimator_of(models, old.settings, old.gripper)
            self._estimator.set_robot(old.robot)
        self._estimator.recalibrate(self._input.mounts.covariances)
        self._publish_beliefs()

    def work(self) -> bool:
        self._backlog.extend((view.camera, view) for view in self._input.views(time.monotonic()))
        more = self._node.work_off(
            self._backlog, self._fuse, "features come faster than they can be fused"
        )
        if not more and self._input.proposals.hand_over(self._estimator) is not None:
            self._publish_beliefs()
        self._locating.advance()
        if not (more or self._node.is_busy):
            self._input.pictures.decode_ahead()
        return more

    def diagnose(self) -> list[Fields]:
        cameras, name = self._cameras(), self._node.get_fully_qualified_name()
        quiet = [camera for camera in cameras if self._node.health.is_silent(camera)]
        unheard = self._node.silent("features")
        silent = unheard or [f"no image of {camera} is fused" for camera in quiet]
        since = time.monotonic() - self._node.health.window
        missing = [frame for frame, when in self._input.missing_tf.items() if when > since]
        picks = self._estimator.picks
        values = {
            "picks": f"{picks.placed} of {picks.tried} placed, and {picks.expected:.1f} predicted",
            **{f"dropped: {cause}": self._input.dropped[cause] for cause in DROP_CAUSES},
            "stamps": self._input.age.phrase,
            "missing tf": ", ".join(f"{self._input.fixed_frame} -> {frame}" for frame in missing),
        }
        diagnoses = {d.model: d for d in self._estimator.diagnoses(self._outputs.latest.objects)}
        obstacle = ""
        if quiet == cameras:
            obstacle = [*unheard, *self._node.health.problems(), "no image is fused yet"][0]
        return [
            self._node.summary(silent, values),
            *(camera_status(name, check) for check in self._estimator.camera_checks()),
            *(
                model_status(
                    f"{name}: {token}", model, self._outputs.latest, obstacle, diagnoses.get(model)
                )
                for model, token in self._outputs.tokens.items()
            ),
        ]

    def _cameras(self) -> list[str]:
        return [source for source in self._node.health.sources if source != "features"]

    def _forget_cameras(self) -> None:
        self._image_clock.clear()
        for camera in self._cameras():
            self._node.health.forget(camera)

    def _pursue(self, goal: Goal) -> NextViewPlanner:
        pursuit = self._estimator.pursue(goal)
        if self._input.age.shares_clock:
            pursuit.since = self._node.now() / NANOSECONDS
        return pursuit

    def _header(self) -> Fields:
        return header_fields(self._image_clock.now(), self._input.fixed_frame)

    def _estimator_of(
        self, models: list[ObjectModel], settings: EstimatorSettings, gripper: Gripper | None
    ) -> Estimator:
        ledger = (
            ros_home() / "mopg_ids" / self._node.get_fully_qualified_name()[1:].replace("/", ".")
        )
        ids = None if self._node.get_clock().ros_time_is_active else fresh_ids(ledger)
        estimator = Estimator(models, settings, kept_layout, gripper, kept_candidates, ids)
        estimator.live = True
        return estimator

    def _record_tf(self, message: Message, static: bool) -> None:
        if static:
            self._black_box.latch("/tf_static", message)
        else:
            self._black_box.add("/tf", message)

    def _on_picture(self, message: Message) -> None:
        size = 1 + len(message.colours.data) + len(message.depth.data)
        self._black_box.add(picture_topic("/features"), message, size)
        self._input.pictures.add(message)

    def _on_features(self, message: Message) -> None:
        if not self._node.active:
            return
        self._input.pictures.expected = self._node.count_publishers(self._picture_topic) > 0
        now = self._node.now()
        try:
            self._missing_stamps.mend(f"features of {frame_of(message)!r}", message, now)
            if not self._rewind.left_behind(stamp_of(message)):
                self._black_box.add("/features", message, 1 + _KEYPOINT_BYTES * len(message.sizes))
                self._input.add(message, time.monotonic(), now, self._transforms.keeps_time)
        except InputError as error:
            self._node.refuse(error)

    def _fuse(self, view: LocatedFeatures) -> None:
        self._image_clock.check(view.stamp, self._estimator.settings.forget_after)
        self._estimator.threads = self._input.settings.threads
        self._estimator.hurried = self._node.is_busy
        if self._proposals.are_expected():
            self._estimator.expect_proposals()
        result = self._input.fuse(view, self._estimator, self._node.now)
        if result is None:
            return
        self._image_clock.advance(view.stamp)
        self._say_once(f"the images' stamps are {self._input.age.phrase}")
        self._publish(result)
        self._node.answered(view.stamp)
        self._node.health.heard(f"camera {view.camera!r}")
        self._image_outputs.publish(view, self._input.shown, result, self._estimator)

    def _beliefs(self) -> Result:
        stamp = self._image_clock.now()
        objects = self._estimator.estimates(stamp / NANOSECONDS)
        return Result(stamp, self._input.fixed_frame, None, objects, self._estimator.bin)

    def _publish_beliefs(self) -> None:
        if self._node.active:
            self._publish(self._beliefs())

    def _publish(self, result: Result) -> None:
        seen = [found.last_seen for found in result.objects if found.grasp.feasible]
        age = (
            self._image_clock.now() / NANOSECONDS
            + self._estimator.delay
            - min(seen, default=math.inf)
        )
        lifetime = self._estimator.settings.stale_after - age
        self._outputs.publish(result, frames=self._input.settings.broadcast_tf, lifetime=lifetime)
        for found in result.objects:
            if found.grasp.feasible:
                self._say_once(found.grasp.unchecked)
        self._idle_timer.reset()

    def _load_models(self, settings: NodeSettings) -> None:
        """With the gripper. Both are read first, so that a bad file changes nothing."""
        models, gripper = read_models(settings), read_gripper(settings)
        self._estimator.set_models(models)
        self._estimator.set_gripper(gripper)
        self._outputs.set_models(self._estimator.models)
        self._proposals.set_tokens(self._outputs.tokens)
        self._report_gripper()

    def _report_gripper(self) -> None:
        for line in self._estimator.gripper_notices():
            self._node.get_logger().warning(line)
        if self._estimator.gripper is None:
            self._say_once(WITHOUT_GRIPPER)

    def _say_once(self, line: str) -> None:
        if line and line not in self._said:
            self._said.add(line)
            self._node.get_logger().info(line)

    def _on_reset(self, request: Message, response: Message) -> Message:
        try:
            if request.model:
                self._estimator.check_model(request.model)
        except InputError as error:
            response.message = str(error)
            return response
        ids, held = list(request.ids) or [None], self._estimator.held
        response.forgotten = sum(self._estimator.reset(request.model or None, i) for i in ids)
        response.success = True
        self._outputs.detach([each for each in held if each not in self._estimator.held])
        if not (request.model or request.ids):
            self._forget_cameras()
            self._input.mounts.audit.forgive()
        self._publish_beliefs()
        return response

    def _on_save_calibration(self, _: Message, response: Message) -> Message:
        try:
            path = write_calibration(self._input.learnt(self._estimator), self._input.settings)
        except InputError as error:
            response.message = str(error)
        else:
            response.success, response.message = True, path
        return response

    def _on_reload(self, _: Message, response: Message) -> Message:
        try:
            self._load_models(self._input.settings)
        except InputError as error:
            response.message = str(error)
            self._node.complain(f"kept the old models: {error}")
        else:
            response.success, response.message = True, ", ".join(self._estimator.models)
        return response


def main() -> int:
    return run(lambda: WorkerNode(_NAME, PoseEstimator), _NAME)


if __name__ == "__main__":
    sys.exit(main())

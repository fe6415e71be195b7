"""The node that turns FeatureDetections into beliefs about objects, and grasp flags."""

import os
import sys
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from sensor_msgs.msg import Image
from std_srvs.srv import Trigger

from mopg_ros._common import InputError
from mopg_ros.estimator import Estimator, Goal, Pursuit
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.calibration_file import Calibration, load_calibration, save_calibration
from mopg_ros.io.config import settings_from
from mopg_ros.io.grasp_file import configure_models
from mopg_ros.io.messages.fields import Fields, Message, frame_of, header_fields, stamp_of
from mopg_ros.io.messages.images import image_fields
from mopg_ros.io.messages.pictures import picture_topic
from mopg_ros.io.messages.results import Result
from mopg_ros.io.model_file import load_models
from mopg_ros.io.node_settings import NodeSettings
from mopg_ros.io.records import ImageResult
from mopg_ros.msg import Attention, FeatureDetections, Picture
from mopg_ros.nodes._backlog import Backlog
from mopg_ros.nodes._image_clock import ImageClock
from mopg_ros.nodes._locating import Locating
from mopg_ros.nodes._model_status import camera_status, model_status
from mopg_ros.nodes._node import QUEUE_DEPTH, WorkerNode, run
from mopg_ros.nodes._outputs import Outputs
from mopg_ros.nodes._rewind import Rewind
from mopg_ros.nodes._transforms import listen_to_tf
from mopg_ros.nodes.conversion import to_message
from mopg_ros.pipeline.compilation import compile_estimator
from mopg_ros.pipeline.feature_input import DROP_CAUSES, FeatureInput, LocatedFeatures
from mopg_ros.pipeline.index_cache import kept_layout
from mopg_ros.pipeline.mounts import Mounts
from mopg_ros.pipeline.stamps import MissingStamps
from mopg_ros.report.collage import Collage
from mopg_ros.report.overlay import drawn
from mopg_ros.srv import Reset
from mopg_ros.values import ObjectModel
from mopg_ros.vision.detector import limit_threads

_NAME = "pose_estimator"


class PoseEstimator:
    """Reads features and tf, and writes `Outputs`, ~/attention and ~/annotated. Serves ~/locate."""

    def __init__(self, node: WorkerNode) -> None:
        self._node = node
        settings = settings_from(NodeSettings, node.values)
        limit_threads(settings.threads)
        models = _read_models(settings)
        self._estimator = Estimator(
            models, settings_from(EstimatorSettings, node.values), kept_layout
        )
        for count, _ in enumerate(compile_estimator(settings.threads)):
            if not count:
                node.get_logger().info("compiling for this machine; `mopg compile` does it ahead")
        self._estimator.warm_up()
        self._outputs = Outputs(node, 1 / settings.idle_rate)
        self._outputs.set_models(self._estimator.models)
        self._transforms = listen_to_tf(node, node.complain, self._outputs.is_echo)
        mounts = Mounts(self._transforms, self._read_calibration(settings))
        self._input = FeatureInput(settings, mounts, node.complain)
        self._estimator.recalibrate(mounts.covariances)
        self._backlog: Backlog[LocatedFeatures] = Backlog()
        self._image_clock = ImageClock(node.now)
        self._rewind, self._missing_stamps = Rewind(node), MissingStamps(node.complain)
        self._latest, self._keypoints = Result(0, "", None, []), 0
        if self._input.fixed_frame.rpartition("/")[2] == "map":
            node.complain("a map frame jumps, and all poses with it: prefer odom as fixed_frame")

        self._attention = node.create_publisher(Attention, "~/attention", QUEUE_DEPTH)
        self._annotated, self._collage = node.create_publisher(Image, "~/annotated", 1), Collage()
        self._idle_timer = node.create_timer(1 / settings.idle_rate, self._publish_beliefs)
        node.create_service(Reset, "~/reset", self._on_reset)
        node.create_service(Trigger, "~/reload_models", self._on_reload)
        node.create_service(Trigger, "~/save_calibration", self._on_save_calibration)
        self._locating = Locating(node, self._pursue, self._header, self._outputs)
        self._picture_topic = picture_topic(node.resolve_topic_name("features"))
        node.listen(Picture, self._picture_topic, self._input.pictures.add, watched=False)
        node.listen(FeatureDetections, "features", self._on_features)
        node.get_logger().info(f"ready: looking for {', '.join(map(repr, self._estimator.models))}")

    def configure(self, values: Mapping[str, Any]) -> None:
        old, new = self._input.settings, settings_from(NodeSettings, values)
        estimator_settings = settings_from(EstimatorSettings, values)
        calibrations = self._read_calibration(new) if new.calibration != old.calibration else None
        if (new.models, new.grasps, new.symmetries) != (old.models, old.grasps, old.symmetries):
            self._load_models(new)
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
        self._outputs.lower_flags(self._beliefs())

    def close(self) -> None:
        self._outputs.publish(replace(self._beliefs(), objects=[]), frames=False)
        self._locating.close()

    def restart(self) -> None:
        self._locating.end("interrupted", "time jumped back")
        self._transforms.clear()
        self._input.clear()
        self._backlog.clear()
        self._forget_cameras()
        models = list(self._estimator.models.values())
        self._estimator = Estimator(models, self._estimator.settings, kept_layout)
        self._estimator.recalibrate(self._input.mounts.covariances)
        self._publish_beliefs()

    def work(self) -> bool:
        self._backlog.extend((view.camera, view) for view in self._input.views(time.monotonic()))
        more = self._node.work_off(
            self._backlog, self._fuse, "features come faster than they can be fused"
        )
        self._locating.advance()
        return more

    def diagnose(self) -> list[Fields]:
        cameras, name = self._cameras(), self._node.get_fully_qualified_name()
        quiet = [camera for camera in cameras if self._node.health.is_silent(camera)]
        silent = self._node.silent("features") or [
            f"no image of {camera} is fused" for camera in quiet
        ]
        since = time.monotonic() - self._node.health.window
        missing = [frame for frame, when in self._input.missing_tf.items() if when > since]
        values = {
            **{f"dropped: {cause}": self._input.dropped[cause] for cause in DROP_CAUSES},
            "missing tf": ", ".join(f"{self._input.fixed_frame} -> {frame}" for frame in missing),
        }
        obstacle = ""
        if quiet == cameras:
            causes = [
                *self._node.silent("features"),
                *self._node.health.problems(),
                "no image is fused yet",
            ]
            obstacle = causes[0]
        return [
            self._node.summary(silent, values),
            *(camera_status(name, check) for check in self._estimator.camera_checks()),
            *(
                model_status(f"{name}: {token}", model, self._latest, obstacle, self._keypoints)
                for model, token in self._outputs.tokens.items()
            ),
        ]

    def _cameras(self) -> list[str]:
        return [source for source in self._node.health.sources if source != "features"]

    def _forget_cameras(self) -> None:
        self._image_clock.clear()
        for camera in self._cameras():
            self._node.health.forget(camera)

    def _pursue(self, goal: Goal) -> Pursuit:
        return self._estimator.pursue(goal)

    def _header(self) -> Fields:
        return header_fields(self._image_clock.now(), self._input.fixed_frame)

    def _on_features(self, message: Message) -> None:
        if not self._node.active:
            return
        self._input.pictures.expected = self._node.count_publishers(self._picture_topic) > 0
        try:
            self._missing_stamps.mend(
                f"features of {frame_of(message)!r}", message, self._node.now()
            )
            if not self._rewind.left_behind(stamp_of(message)):
                self._input.add(
                    message, time.monotonic(), self._node.now(), self._transforms.keeps_time
                )
        except InputError as error:
            self._node.refuse(error)

    def _fuse(self, view: LocatedFeatures) -> None:
        self._image_clock.check(view.stamp, self._estimator.settings.forget_after)
        self._estimator.threads = self._input.settings.threads
        result = self._input.fuse(view, self._estimator)
        if result is None:
            return
        self._image_clock.advance(view.stamp)
        self._publish(result)
        self._node.answered(view.stamp)
        self._node.health.heard(f"camera {view.camera!r}")
        self._keypoints = len(view.features)
        if self._attention.get_subscription_count():
            regions = self._estimator.attention(view.camera)
            stamp = view.stamp - self._input.clocks.offsets.get(view.camera, 0)
            fields = {"header": header_fields(stamp, view.camera), "regions": regions}
            self._attention.publish(to_message(Attention, fields))
        if self._annotated.get_subscription_count():
            self._annotate(view, result)

    def _annotate(self, view: LocatedFeatures, result: Result) -> None:
        camera, pose = self._estimator.as_found(view.camera)
        rgb = self._collage.with_picture(view.camera, camera, self._input.shown)
        seen = ImageResult(0, 0.0, result.frame, result.objects, camera, pose, rgb=rgb)
        header = header_fields(view.stamp, view.frame)
        fields = image_fields(drawn(seen, self._estimator.models), "rgb8", header)
        self._annotated.publish(to_message(Image, fields))

    def _beliefs(self) -> Result:
        stamp = self._image_clock.now()
        objects = self._estimator.estimates(stamp / NANOSECONDS)
        return Result(stamp, self._input.fixed_frame, None, objects)

    def _publish_beliefs(self) -> None:
        if self._node.active:
            self._publish(self._beliefs())

    def _publish(self, result: Result) -> None:
        self._outputs.publish(result, frames=self._input.settings.broadcast_tf)
        self._latest = result
        self._idle_timer.reset()

    def _load_models(self, settings: NodeSettings) -> None:
        self._estimator.set_models(_read_models(settings))
        self._outputs.set_models(self._estimator.models)

    def _on_reset(self, request: Message, response: Message) -> Message:
        try:
            if request.model:
                self._estimator.check_model(request.model)
        except InputError as error:
            response.message = str(error)
            return response
        ids = list(request.ids) or [None]
        response.forgotten = sum(self._estimator.reset(request.model or None, i) for i in ids)
        response.success = True
        if not (request.model or request.ids):
            self._forget_cameras()
        self._publish_beliefs()
        return response

    def _read_calibration(self, settings: NodeSettings) -> dict[str, Calibration]:
        if settings.calibration and not Path(settings.calibration).expanduser().exists():
            self._node.complain(
                f"there is no {settings.calibration} yet; save_calibration will write it"
            )
            return {}
        return load_calibration(settings.calibration)

    def _on_save_calibration(self, _: Message, response: Message) -> Message:
        home = os.environ.get("ROS_HOME") or "~/.ros"
        path = os.path.expanduser(
            self._input.settings.calibration or f"{home}/mopg_calibration.yaml"
        )
        try:
            if not (calibrations := self._input.learnt(self._estimator)):
                raise InputError("no camera has been seen through tf; is fixed_frame set?")
            save_calibration(calibrations, path)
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


def _read_models(settings: NodeSettings) -> list[ObjectModel]:
    if not settings.models:
        raise InputError(
            "no models: set the parameter `models` to a model file or a folder of them"
        )
    return configure_models(
        load_models(settings.models, settings.threads), settings.grasps, settings.symmetries
    )


def main() -> int:
    return run(lambda: WorkerNode(_NAME, PoseEstimator), _NAME)


if __name__ == "__main__":
    sys.exit(main())

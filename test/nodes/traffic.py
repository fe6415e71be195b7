"""Heavy and long traffic for the real nodes, shared by the tests and benchmarks/speed/load.py."""

import itertools
import time
from collections import Counter, defaultdict
from dataclasses import dataclass, field

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TransformStamped
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from benchmarks.timing import allocated_megabytes
from mopg_ros.demo.client import OPTICAL, WORLD
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import header_fields, stamp_of, time_fields, transform_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.io.messages.pictures import picture_fields
from mopg_ros.io.model_file import save_model
from mopg_ros.msg import FeatureDetections, ObjectPoseArray, Picture
from mopg_ros.nodes.base.transforms import STATIC_TF_QOS
from mopg_ros.nodes.conversion import to_message
from mopg_ros.vision.carton import artwork
from test.nodes.harness import Status, detections
from test.simulated_objects import box
from test.simulation import VGA, Conditions, Simulator, orbit, rigid

_FRAME_PERIOD = NANOSECONDS // 30
# Two of these fit the node's queue, so that none is lost.
_BATCH = 5
_GAUGING_SECONDS = 4


@dataclass
class Flood:
    sent: int
    latencies: list[float]
    """Seconds, for each message that was answered. The last one sent always is."""
    status: Status


@dataclass
class Life:
    answered: int = 0
    covariances: int = 0
    least_eigenvalue: float = np.inf
    reasons: Counter = field(default_factory=Counter)
    ids: set[int] = field(default_factory=set)
    megabytes: list[float] = field(default_factory=list)
    """The node's resident memory after each tenth of the messages."""

    @property
    def objects(self):
        return len(self.ids)

    def take(self, result):
        self.answered += 1
        for found in result.objects:
            spreads = np.reshape([c.pose.covariance for c in found.mixture.components], (-1, 6, 6))
            least = np.linalg.eigvalsh(spreads).min() if np.isfinite(spreads).all() else -np.inf
            self.least_eigenvalue = min(self.least_eigenvalue, least)
            self.covariances += len(spreads)
            self.ids.add(found.id)
            self.reasons[found.grasp.reason or "graspable"] += 1


class _Traffic:
    """A node, with `_send(stamp)` to give it one costly message."""

    name: str

    def __init__(self, robot):
        self.robot, self._answered, self._latencies = robot, 0, []

    def time_per_message(self):
        """Seconds, on average, once the node has settled and always has a message waiting."""
        answers = []
        with self.robot.setting(self.name, max_delay=3600.0):
            self._send(last := self.robot.now())
            start = time.monotonic()
            while time.monotonic() < start + _GAUGING_SECONDS:
                self._send(stamp := self.robot.now())
                self._await(last)
                last = stamp
                answers.append(time.monotonic())
            self._await(last)
        return float(np.diff(answers[len(answers) // 4 :]).mean())

    def flood(self, count, period):
        start, self._latencies = time.monotonic(), []
        for number in range(count):
            self.robot.wait_for(lambda n=number: time.monotonic() >= start + n * period, "time")
            self._send(stamp := self.robot.now())
        self._await(stamp)
        self.robot.status(self.name)
        return Flood(count, self._latencies, self.robot.status(self.name))

    def _take(self, answer):
        self._answered = stamp_of(answer)
        self._latencies.append((self.robot.now() - self._answered) / NANOSECONDS)

    def _await(self, stamp):
        self.robot.wait_for(lambda: self._answered >= stamp, f"an answer from {self.name}")

    def _connect(self, kind, topic):
        reader = self.robot.create_subscription(kind, topic, self._take, 100)
        self.robot.await_writer(reader)
        # A node that has found this process's reader of /diagnostics has found the other too.
        self.robot.status(self.name)


class DetectorTraffic(_Traffic):
    name = "sift_detector"

    def __init__(self, robot):
        super().__init__(robot)
        robot.start(self.name)
        print_ = artwork((0.32, 0.24), np.random.default_rng(0))[:, :, 1]
        gray = np.pad(print_, ((0, VGA.height), (0, VGA.width)), "wrap")[: VGA.height, : VGA.width]
        header = header_fields(0, OPTICAL)
        self._image = to_message(Image, image_fields(gray, "mono8", header))
        robot.send(CameraInfo, "camera_info", camera_info_fields(VGA, header))
        robot.advertise(Image, "image")
        self._connect(FeatureDetections, "features")

    def _send(self, stamp):
        self._image.header.stamp = Time(**time_fields(stamp))
        self.robot.send(Image, "image", self._image)


class EstimatorTraffic(_Traffic):
    """A camera that circles a box, which now and then is moved or taken away."""

    name = "pose_estimator"

    def __init__(self, robot, folder):
        super().__init__(robot)
        rng = np.random.default_rng(0)
        item = box(rng)
        save_model(item.model, folder / "box.npz")
        parameters = {"models": folder / "box.npz", "fixed_frame": WORLD, "forget_after": 1.0}
        self._process = robot.start(self.name, parameters | {"tf_timeout": 30.0})
        self._simulator, self._life = Simulator(rng, [item]), Life()
        self._sequences = defaultdict(lambda: itertools.count(1))
        here, there = [(item, rigid())], [(item, rigid((0, 0, 1), (0.08, 0, 0)))]
        scenes = [here] * 60 + [there] * 60 + [[]] * 180
        cameras, small = orbit(rng, len(scenes), step=0.02), Conditions(max_features=25, stray=5)
        self._small = [self._simulated(*view, small) for view in zip(scenes, cameras, strict=True)]
        crowded = Conditions(background=3000, descriptors=True)
        self._costly, mount, _ = self._simulated(here, cameras[0], crowded)
        # A still camera, since large messages would crowd this process's tf out of the transport.
        self._costly.header.frame_id = mount.child_frame_id = "still_optical_frame"
        robot.advertise(TFMessage, "/tf_static", STATIC_TF_QOS)
        robot.send(TFMessage, "/tf_static", {"transforms": [mount]})
        self.features = self._simulator.see(here, cameras[0], small)
        robot.advertise(FeatureDetections, "features")
        robot.advertise(TFMessage, "/tf")
        self._connect(ObjectPoseArray, f"{self.name}/objects")

    def show(self, model_file, views):
        """Have `soak` send these instead: features with their pictures, and T_world_camera."""
        assert self.robot.set(self.name, "models", str(model_file)).successful
        self.robot.advertise(Picture, "features/picture")
        self._small = [_messages(*view) for view in views]

    def glance(self):
        """Send one view of the box. Returns its stamp."""
        self._send(stamp := self.robot.now())
        return stamp

    def soak(self, count):
        """Send small messages as fast as they are answered, stamped as from a 30 Hz camera."""
        self._life = life = Life()
        start, views = self.robot.now(), itertools.cycle(self._small)
        with self.robot.setting(self.name, max_delay=3600.0):
            for first in range(0, count, _BATCH):
                numbers = range(first, min(first + _BATCH, count))
                stamps = [start + number * _FRAME_PERIOD for number in numbers]
                self._send_views(stamps, views)
                if first:
                    self._await(stamps[0] - _FRAME_PERIOD)
                while numbers.stop * 10 // count > len(life.megabytes):
                    life.megabytes.append(self._allocated_megabytes())
            self._await(stamps[-1])
        return life

    def _simulated(self, scene, T_world_camera, conditions):
        features = self._simulator.see(scene, T_world_camera, conditions)
        return _messages(features, self._simulator.reported(T_world_camera))

    def _send(self, stamp, features=None):
        features = features or self._costly
        features.header.stamp = Time(**time_fields(stamp))
        features.sequence = next(self._sequences[features.header.frame_id])
        self.robot.send(FeatureDetections, "features", features)

    def _send_views(self, stamps, views):
        batch = list(zip(stamps, views, strict=False))
        for stamp, (_, transform, _) in batch:
            transform.header.stamp = Time(**time_fields(stamp))
        self.robot.send(TFMessage, "/tf", {"transforms": [tf for _, (_, tf, _) in batch]})
        for stamp, (features, _, picture) in batch:
            if picture:
                picture.header.stamp = Time(**time_fields(stamp))
                self.robot.send(Picture, "features/picture", picture)
            self._send(stamp, features)

    def _take(self, answer):
        if answer.from_image:
            super()._take(answer)
            self._life.take(answer)

    def _allocated_megabytes(self):
        return allocated_megabytes(self._process.pid)


def _messages(features, T_world_camera):
    picture = features.picture and picture_fields(features.picture, header_fields(0, OPTICAL))
    return (
        to_message(FeatureDetections, detections(features, 0)),
        to_message(TransformStamped, transform_fields(0, WORLD, OPTICAL, T_world_camera)),
        to_message(Picture, picture),
    )

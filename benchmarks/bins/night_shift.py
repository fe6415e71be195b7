"""A camera over a bin of three packs, and an arm that takes no time, as one node."""

import itertools
import time
from collections import Counter
from collections.abc import Callable
from functools import cache

import numpy as np
from rclpy.time import Time
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from mopg_ros.demo.client import OPTICAL, WORLD, Client
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import Message, header_fields, read_pose, transform_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.nodes.base.transforms import STATIC_TF_QOS
from mopg_ros.nodes.conversion import to_message
from mopg_ros.vision.render import look_at
from test.tabletop import CAMERA, SIZE, block, pack, photograph

BIN_SIZE = [0.42, 0.28, 0.08]
_EYE = look_at(np.array([0.0, -0.04, 0.7]), np.zeros(3))
_RIM, _RATE, _DROPS, _LAYOUTS, _NOISES = 0.012, 15, 0.05, 3, 4

_Place = tuple[float, float, float, float]
"""A pack's x, y, z and turn."""


class NightShift(Client):
    """One pick in twenty falls back into its place."""

    def __init__(self, namespace: str) -> None:
        super().__init__("night_shift", namespace)
        self._rng = rng = np.random.default_rng(0)
        layouts = [
            [(x, rng.uniform(-0.03, 0.03), 0, rng.normal(np.pi / 2, 0.1)) for x in (-0.13, 0, 0.13)]
            for _ in range(_LAYOUTS)
        ]
        for layout, count in itertools.product(layouts, range(4)):
            for packs in itertools.combinations(layout, count):
                _images_of(packs)
        self._layouts, self._noises = itertools.cycle(layouts), itertools.cycle(range(_NOISES))
        self.packs: tuple[_Place, ...] = ()
        self.outcomes = Counter[str]()
        self.waits: dict[str, list[float]] = {"a pick": [], "a refill": []}
        """Seconds to the next grasp. After a refill they include the loop's new connections."""
        self._change = "a refill", 0.0
        self.advertise(TFMessage, "/tf_static", STATIC_TF_QOS)
        self.send(
            TFMessage, "/tf_static", {"transforms": [transform_fields(0, WORLD, OPTICAL, _EYE)]}
        )
        self.advertise(CameraInfo, "camera_info")
        for topic in ("depth", "image"):
            self.advertise(Image, topic)
        self.create_timer(1 / _RATE, self._photograph)

    def refill(self) -> None:
        """Unless packs were left."""
        self.packs = self.packs or tuple(next(self._layouts))
        self._change = "a refill", time.monotonic()

    def pick(self, grasp: Message, detail: Message, holding: Callable[[], None]) -> str:
        self.waits[self._change[0]].append(time.monotonic() - self._change[1])
        place, outcome = read_pose(grasp.pose)[:, 3], "missed"
        for own in self.packs:
            x, y, z, _ = np.linalg.solve(pack(*own)[1], place)
            if max(abs(x) / SIZE[0], abs(y) / SIZE[1]) < 0.5 and abs(z - SIZE[2]) < 0.01:
                holding()
                outcome = "dropped" if self._rng.random() < _DROPS else "placed"
                self.packs = tuple(p for p in self.packs if p is not own or outcome == "dropped")
        self.outcomes[outcome] += 1
        self._change = "a pick", time.monotonic()
        return outcome

    def _photograph(self) -> None:
        stamp = self.now()
        self.send(
            CameraInfo, "camera_info", camera_info_fields(CAMERA, header_fields(stamp, OPTICAL))
        )
        for topic, image in _images_of(self.packs)[next(self._noises)].items():
            image.header.stamp = Time(nanoseconds=stamp).to_msg()
            self.send(Image, topic, image)


@cache
def _images_of(packs: tuple[_Place, ...]) -> list[dict[str, Message]]:
    """By topic, under each of several draws of noise."""
    (length, width, height), header = BIN_SIZE, header_fields(0, OPTICAL)
    things = [pack(*place) for place in packs]
    for side in (0.5, -0.5):
        things.append(block((_RIM, width + 2 * _RIM, height), x=side * (length + _RIM)))
        things.append(block((length, _RIM, height), y=side * (width + _RIM)))
    images = []
    for seed in range(_NOISES):
        rgb, metres = photograph(things, _EYE, seed)
        noisy = rgb + np.random.default_rng(seed).normal(0, 2, rgb.shape)
        depth = image_fields(np.uint16(np.rint(1000 * metres)), "16UC1", header)
        image = image_fields(np.uint8(noisy.clip(0, 255)), "rgb8", header)
        images.append({"depth": to_message(Image, depth), "image": to_message(Image, image)})
    return images

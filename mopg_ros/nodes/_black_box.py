"""The estimator's last seconds of input, and the service ~/dump that writes them as a bag."""

import shutil
import time
from collections import deque
from pathlib import Path
from typing import NamedTuple

from std_srvs.srv import Trigger

from mopg_ros._common import InputError
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.bags.writer import mcap_file
from mopg_ros.io.config import save_parameters
from mopg_ros.io.messages.cdr import encode
from mopg_ros.io.messages.fields import Message
from mopg_ros.nodes._user_files import ros_home
from mopg_ros.nodes.base.node import WorkerNode
from mopg_ros.nodes.conversion import to_fields

SECONDS, MOST_DUMPS = 5.0, 20
_MOST_BYTES, _MOST_MESSAGES, _MOST_LATCHED = 100_000_000, 20_000, 100
_PREFIX = "dump-"


class _Heard(NamedTuple):
    time: int
    topic: str
    message: Message
    size: int


class BlackBox:
    """Its seconds end with the last image, so a triggered camera's is there however old."""

    def __init__(self, node: WorkerNode) -> None:
        self._node, self._bytes = node, 0
        self._heard: deque[_Heard] = deque()
        self._since: deque[_Heard] = deque(maxlen=_MOST_MESSAGES)
        """Over a second after the last image: what the next one may need."""
        self._latched: deque[_Heard] = deque(maxlen=_MOST_LATCHED)
        self._image_at = 0
        node.create_service(Trigger, "~/dump", self._on_dump)

    def add(self, topic: str, message: Message, size: int = 0) -> None:
        """`size` is about that of an image's message, in bytes."""
        now = self._node.now()
        self._since.append(_Heard(now, topic, message, size))
        while self._since[0].time < now - NANOSECONDS:
            self._since.popleft()
        self._image_at = now if size else self._image_at
        if now < self._image_at + NANOSECONDS:
            self._heard += self._since
            self._bytes += size
            self._since.clear()
        start = self._image_at - SECONDS * NANOSECONDS
        while self._heard and (
            self._heard[0].time < start
            or self._bytes > _MOST_BYTES
            or len(self._heard) > _MOST_MESSAGES
        ):
            self._bytes -= self._heard.popleft().size

    def latch(self, topic: str, message: Message) -> None:
        self._latched.append(_Heard(0, topic, message, 0))

    def dump(self) -> Path:
        """Write a folder with the bag and the parameters, and return it. The oldest ones go."""
        if not self._image_at:
            raise InputError("no image has come yet")
        root = Path(self._node.values["dump_folder"] or ros_home() / "mopg_dumps").expanduser()
        folder = (
            root / f"{_PREFIX}{time.strftime('%Y%m%d-%H%M%S')}-{time.time_ns() % NANOSECONDS:09d}"
        )
        start = self._heard[0].time if self._heard else 0
        try:
            with mcap_file(folder / "input.mcap") as write:
                for when, topic, message, _ in (*self._latched, *self._heard):
                    package = type(message).__module__.partition(".")[0]
                    kind = f"{package}/msg/{type(message).__name__}"
                    # rclpy's own bytes end in whatever its buffer held before.
                    write(topic, kind, when or start, encode(kind, to_fields(message)))
            save_parameters("pose_estimator", self._node.values, folder / "parameters.yaml")
        except (InputError, OSError) as error:
            shutil.rmtree(folder, ignore_errors=True)
            raise InputError(f"no dump was written: {error}") from None
        for old in sorted(root.glob(f"{_PREFIX}*/input.mcap"))[:-MOST_DUMPS]:
            shutil.rmtree(old.parent, ignore_errors=True)
        return folder

    def _on_dump(self, _: Message, response: Message) -> Message:
        try:
            response.success, response.message = True, str(self.dump())
        except InputError as error:
            response.success, response.message = False, str(error)
        return response

"""ROS 1 bags, whose messages are turned into ROS 2's as they are read."""

import struct
from collections.abc import Collection, Iterator
from pathlib import Path

from rosbags.rosbag1 import Reader, ReaderError

from mopg_ros._common import Complain, InputError
from mopg_ros.io.bags.storage import CUT_OFF, Row, Topic
from mopg_ros.io.files import cause_of
from mopg_ros.io.messages.cdr import typestore
from mopg_ros.io.messages.fields import TF

MAGIC = b"#ROSBAG"
_RENAMED = {"tf/msg/tfMessage": TF}
_DAMAGE = (
    ReaderError,
    struct.error,
    AssertionError,
    LookupError,
    ValueError,
    RuntimeError,
    OSError,
)


class Ros1File:
    def __init__(self, path: Path, report: Complain) -> None:
        self._reader, self._report = Reader(path), report
        try:
            self._reader.open()
        except _DAMAGE as error:
            raise InputError(
                f"{path} is a damaged ROS 1 bag ({cause_of(error)}); try `rosbag reindex`"
            ) from None
        self.topics = [
            Topic(c.topic, _RENAMED.get(c.msgtype, c.msgtype), c.msgcount)
            for c in self._reader.connections
        ]

    def rows(self, topics: Collection[str]) -> Iterator[Row]:
        connections = [c for c in self._reader.connections if c.topic in topics]
        try:
            # No connections at all would mean every one.
            for connection, time, data in self._reader.messages(connections) if connections else ():
                kind = _RENAMED.get(connection.msgtype, connection.msgtype)
                yield connection.topic, time, _as_cdr(data, kind)
        except _DAMAGE:
            self._report(CUT_OFF)

    def close(self) -> None:
        self._reader.close()


def _as_cdr(data: bytes, kind: str) -> bytes:
    try:
        return bytes(typestore().ros1_to_cdr(data, kind))
    except Exception:  # Whatever the converter stumbles on, decoding will name the damage.
        return b""

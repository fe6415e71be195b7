"""Listening to a live graph for a few seconds, for `mopg doctor`. It publishes nothing."""

import time
from collections import deque
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

import rclpy
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions
from rosgraph_msgs.msg import Clock

from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.bags.excerpt import Excerpt
from mopg_ros.io.bags.reader import RecordedMessage
from mopg_ros.io.messages.fields import CLOUD, COMPRESSED, FEATURES, IMAGE, INFO, JOINTS, TEXT, TF
from mopg_ros.io.messages.transports import raw_topic
from mopg_ros.nodes.base.ros_versions import message_type
from mopg_ros.pipeline.checkup import FAULT, OK, WARNING, Finding

# The latest messages that are kept of each topic, by its type.
_KEPT = {
    IMAGE: 10,
    COMPRESSED: 10,
    CLOUD: 3,
    FEATURES: 10,
    INFO: 100,
    TF: 20_000,
    JOINTS: 5000,
    TEXT: 1,
}
_MOST_TOPICS, _POLL_PERIOD = 64, 0.02
# Seconds for which tf is heard after the last image, whose pose may come late.
_LEAD_OUT = 0.5


class Heard(NamedTuple):
    excerpt: Excerpt
    offers: dict[str, list[Any]]
    """The QoS of each topic's publishers."""
    simulated: bool
    """Whether /clock ticks."""

    def qos_findings(self, topics: list[str]) -> Iterator[Finding]:
        problems = [
            Finding(*problem)
            for topic in (*topics, "/tf", "/tf_static")
            for problem in dict.fromkeys(self._problems(topic))
        ]
        yield from problems or [Finding(OK, "QoS", "the nodes can hear all publishers")]

    def _problems(self, topic: str) -> Iterator[tuple[str, str, str]]:
        kind = self.excerpt.topics.get(topic)
        for qos in self.offers.get(topic, []):
            lossy = qos.reliability == ReliabilityPolicy.BEST_EFFORT
            latched = qos.durability == DurabilityPolicy.TRANSIENT_LOCAL
            assert kind is not None
            if kind.kind == TF and lossy:
                yield FAULT, "QoS", f"{topic} is best effort, and tf listeners need it reliable"
            elif topic == "/tf_static" and not latched:
                yield FAULT, "QoS", f"{topic} is volatile, and tf listeners need transient local"
            elif kind.kind == INFO and latched and kind.count == 1:
                yield WARNING, "QoS", f"{topic} was sent once; start the nodes before the driver"
            elif kind.kind == IMAGE and lossy:
                yield WARNING, "QoS", f"{topic} is best effort: that works, but loses large images"


def listen(seconds: float) -> Heard:
    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    try:
        return _Listener().listen(seconds)
    finally:
        rclpy.try_shutdown()


class _Listener:
    def __init__(self) -> None:
        self._node = rclpy.create_node("mopg_doctor", start_parameter_services=False)
        self._kinds: dict[str, str] = {}
        self._offers: dict[str, list[Any]] = {}
        self._messages: dict[str, deque[RecordedMessage]] = {}
        self._simulated_time, self._deadline = 0, 0.0

    def listen(self, seconds: float) -> Heard:
        lossy = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
        self._node.create_subscription(Clock, "/clock", self._on_clock, lossy)
        self._deadline, looked_at = time.monotonic() + seconds, 0.0
        while (now := time.monotonic()) < self._deadline + _LEAD_OUT:
            if now - looked_at > 10 * _POLL_PERIOD:
                self._subscribe_to_new_topics()
                looked_at = now
            rclpy.spin_once(self._node, timeout_sec=_POLL_PERIOD)
        offers = {topic: self._offered(topic) or self._offers[topic] for topic in self._offers}
        self._node.destroy_node()
        heard = (message for messages in self._messages.values() for message in messages)
        return Heard(Excerpt(self._kinds, heard), offers, bool(self._simulated_time))

    def _subscribe_to_new_topics(self) -> None:
        graph = dict(self._node.get_topic_names_and_types())
        for topic, (kind, *_) in graph.items():
            # A driver compresses only while someone listens, and the raw images tell as much.
            raw = raw_topic(topic)
            wanted = kind in _KEPT and (raw == topic or not self._node.count_publishers(raw))
            if wanted and topic not in self._kinds and len(self._kinds) < _MOST_TOPICS:
                self._subscribe(topic, kind)

    def _subscribe(self, topic: str, kind: str) -> None:
        if not (offers := self._offered(topic)):
            return
        qos = QoSProfile(depth=100 if kind == TF else 5)
        if any(offer.reliability == ReliabilityPolicy.BEST_EFFORT for offer in offers):
            qos.reliability = ReliabilityPolicy.BEST_EFFORT
        if all(offer.durability == DurabilityPolicy.TRANSIENT_LOCAL for offer in offers):
            qos.durability = DurabilityPolicy.TRANSIENT_LOCAL
        self._kinds[topic], self._offers[topic] = kind, offers
        self._messages[topic] = deque(maxlen=_KEPT[kind])
        self._node.create_subscription(
            message_type(kind), topic, partial(self._keep, topic), qos, raw=True
        )

    def _offered(self, topic: str) -> list[Any]:
        return [end.qos_profile for end in self._node.get_publishers_info_by_topic(topic)]

    def _keep(self, topic: str, data: bytes) -> None:
        if self._kinds[topic] == TF or time.monotonic() < self._deadline:
            arrival = self._simulated_time or time.time_ns()
            self._messages[topic].append(RecordedMessage(topic, self._kinds[topic], arrival, data))

    def _on_clock(self, message: Clock) -> None:
        if not self._simulated_time:
            # What came before the first tick is on the wrong clock.
            for topic, messages in self._messages.items():
                kept = [replace(m, time=0) for m in messages if self._kinds[topic] in (TF, INFO)]
                self._messages[topic] = deque(kept, messages.maxlen)
        self._simulated_time = max(message.clock.sec * NANOSECONDS + message.clock.nanosec, 1)

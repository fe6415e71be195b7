"""The topics on which other estimators' poses come in."""

import math
import time
from collections.abc import Mapping
from functools import partial

from geometry_msgs.msg import PoseStamped

from mopg_ros.io.messages.fields import Message
from mopg_ros.io.messages.proposals import proposal_in, proposal_topic, proposals_in
from mopg_ros.nodes.base.node import WorkerNode
from mopg_ros.nodes.base.ros_versions import optional_message
from mopg_ros.pipeline.proposal_input import ProposalInput

_ARRAYS = {"proposals": "Detection3DArray", "proposals_2d": "Detection2DArray"}
_ASKING_PERIOD = 0.25


class ProposalTopics:
    """Those of detections, where vision_msgs is installed, and each model's ~/MODEL/proposal."""

    def __init__(self, node: WorkerNode, inbox: ProposalInput) -> None:
        self._node, self._inbox = node, inbox
        self._expected, self._asked_at = False, -math.inf
        self._topics = list(_ARRAYS)
        for topic, name in _ARRAYS.items():
            if kind := optional_message("vision_msgs", name):
                node.listen(kind, topic, self._on_detections, watched=False)

    def are_expected(self) -> bool:
        """Whether any topic has had a publisher. The graph is asked only now and then."""
        if not self._expected and time.monotonic() - self._asked_at > _ASKING_PERIOD:
            names = map(self._node.resolve_topic_name, self._topics)
            self._expected = any(map(self._node.count_publishers, names))
            self._asked_at = time.monotonic()
        return self._expected

    def set_tokens(self, tokens: Mapping[str, str]) -> None:
        """The topic of a model that has gone stays, and its proposals get a warning."""
        for token in tokens.values():
            if (topic := proposal_topic(token)) not in self._topics:
                self._topics.append(topic)
                self._node.listen(PoseStamped, topic, partial(self._on_pose, token), watched=False)

    def _on_detections(self, message: Message) -> None:
        if self._node.active:
            self._inbox.add(proposals_in(message))

    def _on_pose(self, token: str, message: Message) -> None:
        if self._node.active:
            self._inbox.add([proposal_in(message, token)])

"""The services ~/hold, ~/outcome, ~/release and ~/skip."""

from collections.abc import Callable
from functools import partial

from mopg_ros._common import InputError
from mopg_ros.estimator import Estimator
from mopg_ros.io.messages.fields import Message
from mopg_ros.nodes._black_box import BlackBox
from mopg_ros.nodes._outputs import Outputs
from mopg_ros.nodes.base.node import WorkerNode
from mopg_ros.srv import Hold, Outcome, Release, Skip


class HandoverServices:
    """Each has the beliefs published before it answers, so a caller sees its effect at once."""

    def __init__(
        self,
        node: WorkerNode,
        estimator: Callable[[], Estimator],
        outputs: Outputs,
        publish: Callable[[], None],
        black_box: BlackBox,
    ) -> None:
        self._node, self._black_box = node, black_box
        self._estimator, self._outputs, self._publish = estimator, outputs, publish
        for kind, name, act in (
            (Hold, "~/hold", self._hold),
            (Outcome, "~/outcome", self._report),
            (Release, "~/release", self._release),
            (Skip, "~/skip", self._skip),
        ):
            node.create_service(kind, name, partial(self._serve, act))

    def _serve(
        self, act: Callable[[Message], None], request: Message, response: Message
    ) -> Message:
        try:
            act(request)
        except InputError as error:
            response.message = str(error)
        else:
            response.success = True
            self._publish()
        return response

    def _hold(self, request: Message) -> None:
        (estimator := self._estimator()).hold(request.id)
        link = request.link or (estimator.gripper.command_frame if estimator.gripper else "")
        self._outputs.attach(request.id, link, list(request.touch_links))

    def _report(self, request: Message) -> None:
        self._estimator().report(request.id, request.grasp, request.outcome)
        self._outputs.detach([request.id])
        self._node.get_logger().info(
            f"pick of #{request.id} by {request.grasp!r:.80}: {request.outcome}"
        )
        if request.outcome != "placed" and self._node.values["dump_folder"]:
            try:
                self._node.get_logger().info(f"wrote {self._black_box.dump()}")
            except InputError as error:
                self._node.complain(str(error))

    def _release(self, request: Message) -> None:
        self._outputs.detach(self._estimator().release(request.id or None))

    def _skip(self, request: Message) -> None:
        self._estimator().skip(request.id, request.grasp)

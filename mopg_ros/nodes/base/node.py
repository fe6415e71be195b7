"""What both nodes share: parameters, subscriptions, diagnostics and the main loop."""

import gc
import logging
import math
import signal
import sys
import threading
import time
from collections import Counter
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rcl_interfaces.msg import SetParametersResult
from rclpy.duration import Duration
from rclpy.executors import (
    ExternalShutdownException,
    ShutdownException,
    SingleThreadedExecutor,
    TimeoutException,
)
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.signals import SignalHandlerOptions

from mopg_ros._common import InputError
from mopg_ros._side_job import right_of_way
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io import config
from mopg_ros.io.messages.fields import Fields, Message, header_fields
from mopg_ros.io.messages.transports import VIDEO_TRANSPORTS
from mopg_ros.nodes.base.backlog import Backlog
from mopg_ros.nodes.base.health import Health, summary_fields
from mopg_ros.nodes.base.lifecycle import ManagedNode, Worker
from mopg_ros.nodes.base.parameters import declare_parameters
from mopg_ros.nodes.base.rewind import SystemClockWatch, on_jump_back
from mopg_ros.nodes.base.ros_versions import events
from mopg_ros.nodes.conversion import to_message

_Item = TypeVar("_Item")

QUEUE_DEPTH = 10
_DIAGNOSTIC_PERIOD = 1.0
# Seconds: how often an idle node checks its timeouts, and how long input may hold up quick work.
_POLL_PERIOD = 0.1
_MAX_INTAKE = 0.05
# Seconds for which a node that ends waits for its readers.
_LAST_WORDS = 1.0
_STOP_SIGNALS, _stopping = (signal.SIGINT, signal.SIGTERM), threading.Event()
# Seconds for which a node is busy once it has skipped work, and overloaded if it was never idle.
_BUSY_SECONDS, _OVERLOAD_SECONDS = 10.0, 1.0
# Seconds for which a thread may keep the interpreter. Each kernel gives it up, and would otherwise
# wait 5 ms to get it back from a search that runs beside it.
_SWITCH_INTERVAL = 1e-4


class WorkerNode(ManagedNode):
    """A node whose callbacks only queue their messages, and whose worker does the rest.

    All input is taken in between two pieces of work, so a busy node sees how far behind it is,
    and tf or depth never queue up behind images. One thread does it all, without locks.
    """

    def __init__(self, name: str, make_worker: Callable[["WorkerNode"], Worker]) -> None:
        super().__init__(name, make_worker)
        self._name = name
        self.health = Health(math.inf)
        self.dropped = Counter({"busy": 0, "unusable": 0})
        """How many images were given up, by cause."""
        self._busy_until = self._idle_at = 0.0
        self._jumped, self._system_clock = False, SystemClockWatch()
        # Made before the node says that it is ready: a signal would leave it half built.
        self._spinner = SingleThreadedExecutor()
        self._diagnostics = self.create_publisher(DiagnosticArray, "/diagnostics", QUEUE_DEPTH)
        self._diagnosed_at = -math.inf
        self.values = declare_parameters(self, name, self.complain)
        """The current value of each parameter."""
        self.health.window = self.values["diagnostic_window"]
        self.add_on_set_parameters_callback(self._on_parameters)
        self._jump_handle = on_jump_back(self, self._on_jump)

    @property
    def is_busy(self) -> bool:
        """Whether it has lately skipped work."""
        return time.monotonic() < self._busy_until

    def now(self) -> int:
        return int(self.get_clock().now().nanoseconds)

    def complain(self, problem: str) -> None:
        """Show a problem on /diagnostics, and log it without flooding the log."""
        if line := self.health.note(problem):
            self.get_logger().warning(line)

    def work_off(
        self, backlog: Backlog[_Item], job: Callable[[_Item], None], too_fast: str
    ) -> bool:
        """Skip what has waited too long, do the next job, and say whether more are ready."""
        if not backlog:
            self._idle_at = time.monotonic()
        # A node that cannot keep up gains nothing by keeping images waiting.
        is_overloaded = self.is_busy and time.monotonic() > self._idle_at + _OVERLOAD_SECONDS
        patience = 0.0 if is_overloaded else self.values["max_delay"]
        if skipped := backlog.shed(patience):
            self.dropped["busy"] += skipped
            self._busy_until = time.monotonic() + _BUSY_SECONDS
            self.complain(f"{too_fast}; skipping old ones")
        if backlog:
            try:
                job(backlog.pop())
            except InputError as error:
                self.refuse(error)
        return bool(backlog)

    def refuse(self, error: InputError) -> None:
        self.dropped["unusable"] += 1
        self.complain(f"dropped an image: {error}")

    def answered(self, stamp: int) -> None:
        self.health.answered((self.now() - stamp) / NANOSECONDS)

    def silent(self, *topics: str) -> list[str]:
        """A line for each of these inputs that is silent."""
        names = map(self.resolve_topic_name, filter(self.health.is_silent, topics))
        return [f"{name} is silent: {self._cause_of_silence(name)}" for name in names]

    def _cause_of_silence(self, topic: str) -> str:
        if not self.count_publishers(topic):
            return "no publisher"
        if (transport := topic.rpartition("/")[2]) in VIDEO_TRANSPORTS:
            return f"the {transport} transport cannot be read live; use the raw or compressed topic"
        return "its publisher sends nothing"

    def summary(self, problems: list[str], values: Mapping[str, object]) -> Fields:
        """The node's own status: these problems and values, and those that both nodes have."""
        if not self.now():
            problems = ["use_sim_time is set, but /clock is silent", *problems]
        rates = {f"{s} rate (Hz)": f"{self.health.rate(s):.1f}" for s in self.health.sources}
        dropped = {f"dropped: {cause}": count for cause, count in self.dropped.items()}
        return summary_fields(
            self.get_fully_qualified_name(),
            problems + self.health.problems(),
            {**rates, **self.health.outputs(), **dropped, **values},
        )

    def listen(
        self, kind: type, topic: str, callback: Callable[[Message], None], watched: bool = True
    ) -> None:
        """Subscribe reliably, and at best effort from the moment a publisher offers no more.

        Best effort alone would match every publisher, but loses most large images.
        /diagnostics gives the rate of a topic that is `watched`.
        """

        def take(message: Message) -> None:
            if watched:
                self.health.heard(topic)
            callback(message)

        def fall_back(_: object) -> None:
            if reliable in self.subscriptions:
                self.destroy_subscription(reliable)
                qos = QoSProfile(depth=QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
                self.create_subscription(kind, topic, take, qos)

        on_event = events.SubscriptionEventCallbacks(incompatible_qos=fall_back)
        reliable = self.create_subscription(
            kind, topic, take, QUEUE_DEPTH, event_callbacks=on_event
        )

    def spin(self) -> None:
        executor = self._spinner
        executor.add_node(self)
        if self.values["autostart"]:
            self.start()
        else:
            self.get_logger().info("ready: waiting to be configured")
        # A full collection would search all that was imported, and hold up an image meanwhile.
        gc.collect()
        gc.freeze()
        sys.setswitchinterval(_SWITCH_INTERVAL)
        # From here a signal waits for the loop, so that no work is broken off halfway.
        for number in _STOP_SIGNALS:
            signal.signal(number, _ask_to_stop)
        try:
            self._loop(executor)
        finally:
            self._say_last_words()

    def _say_last_words(self) -> None:
        """Leave no flag up, and wait until the readers have heard that."""
        if rclpy.ok():
            self.on_deactivate(None)
            deadline = time.monotonic() + _LAST_WORDS
            for publisher in self.publishers:
                publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0)))

    def _loop(self, executor: SingleThreadedExecutor) -> None:
        more, worked = False, 0.0
        while rclpy.ok() and not _stopping.is_set():
            with right_of_way():
                is_idle = not (self._take_in(executor, worked) or more)
            # Whatever wakes an idle node has no queue behind it, and is worked on at once.
            if is_idle:
                executor.spin_once(_POLL_PERIOD)
            self._restart_if_jumped()
            start = time.monotonic()
            with right_of_way():
                more = bool(self.active and self.worker and self.worker.work())
                worked = time.monotonic() - start
                self._diagnose_if_due()

    def _diagnose_if_due(self) -> None:
        # No ROS timer, which would stand still just when /clock is the silent input.
        if time.monotonic() - self._diagnosed_at < min(_DIAGNOSTIC_PERIOD, self.health.window / 3):
            return
        self._diagnosed_at = time.monotonic()
        if self.active and self.worker:
            own = self.worker.diagnose()
        else:
            state = "not active" if self.worker else f"not configured: {self.failure or 'waiting'}"
            own = [summary_fields(self.get_fully_qualified_name(), [state], {})]
        # Aggregators take a slash for a level of their tree, and warn of an empty hardware_id.
        statuses = [
            status | {"name": status["name"].replace("/", " ").strip(), "hardware_id": "none"}
            for status in own
        ]
        fields = {"header": header_fields(self.now(), ""), "status": statuses}
        self._diagnostics.publish(to_message(DiagnosticArray, fields))

    def _take_in(self, executor: SingleThreadedExecutor, worked: float) -> bool:
        """Run the callbacks of all input that is waiting, and say whether there was any.

        It may take as many seconds as the node has just `worked`. With less, tf would fall ever
        further behind the images, which wait for it.
        """
        deadline, ran = time.monotonic() + max(worked, _MAX_INTAKE), False
        while time.monotonic() < deadline and self._run_ready_callbacks(executor):
            ran = True
        return ran

    def _run_ready_callbacks(self, executor: SingleThreadedExecutor) -> bool:
        """`spin_once` without a wait, but saying whether anything ran."""
        ran = False
        while True:
            self._restart_if_jumped()
            try:
                task, _, _ = executor.wait_for_ready_callbacks(timeout_sec=0)
            except TimeoutException:
                return ran
            task()
            task.result()
            ran = True

    def _on_jump(self, _: object) -> None:
        # The clock is locked during this call, so the restart waits until it has returned.
        self._jumped = bool(self.get_parameter("use_sim_time").value)

    def _restart_if_jumped(self) -> None:
        if self._system_clock.set_back() and not self.get_clock().ros_time_is_active:
            self._jumped = True
        if self._jumped:
            self._jumped = False
            if self.worker:
                self.get_logger().info("time jumped back: starting again")
                self.worker.restart()

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        changes = {p.name: p.value for p in parameters if p.name in self.values}
        try:
            for kind in config.NODE_PARAMETERS[self._name]:
                config.settings_from(kind, self.values | changes)
            if self.worker:
                self.worker.configure(self.values | changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.values |= changes
        self.health.window = self.values["diagnostic_window"]
        return SetParametersResult(successful=True)


def _ask_to_stop(*_: object) -> None:
    _stopping.set()


def _interrupt(*_: object) -> None:
    """Python drops an exception that is raised inside a finalizer, so the loop is told as well."""
    _ask_to_stop()
    raise KeyboardInterrupt


def _report_dropped(dropped: "sys.UnraisableHookArgs") -> None:
    if dropped.exc_type is not KeyboardInterrupt:
        sys.__unraisablehook__(dropped)


def run(make_node: Callable[[], Any], name: str) -> int:
    """A node's whole life. Returns the exit status."""
    logging.basicConfig(format=f"[%(levelname)s] [{name}]: %(message)s")
    sys.unraisablehook = _report_dropped
    try:
        # rclpy's own handlers would close the context before a flag could be lowered.
        for number in _STOP_SIGNALS:
            signal.signal(number, _interrupt)
        rclpy.init(signal_handler_options=SignalHandlerOptions.NO)
    except RuntimeError as error:
        print(f"{name}: {' '.join(str(error).split())}", file=sys.stderr)
        return 2
    try:
        node = make_node()
        try:
            node.spin()
        finally:
            node.destroy_node()
    except InputError as error:
        print(f"{name}: {error}", file=sys.stderr)
        return 1
    except (KeyboardInterrupt, ExternalShutdownException, ShutdownException):
        pass
    finally:
        # Ctrl-C may come twice, from the terminal and from launch.
        for number in _STOP_SIGNALS:
            signal.signal(number, signal.SIG_IGN)
        rclpy.try_shutdown()
    return 0

"""What both nodes share: parameters, subscriptions, complaints and the main loop."""

import logging
import re
import sys
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import Field
from typing import Any

import rclpy
from rcl_interfaces.msg import (
    FloatingPointRange,
    IntegerRange,
    ParameterDescriptor,
    SetParametersResult,
)
from rclpy.clock import JumpThreshold
from rclpy.duration import Duration
from rclpy.event_handler import SubscriptionEventCallbacks
from rclpy.executors import (
    ExternalShutdownException,
    ShutdownException,
    SingleThreadedExecutor,
    TimeoutException,
)
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from mopg_ros._common import InputError
from mopg_ros.io import config
from mopg_ros.io.messages import Message

_QUEUE_DEPTH = 10
_REPEAT_AFTER = 5.0
_MAX_COMPLAINTS = 50
_MAX_LINE = 500
# Seconds: how often an idle node checks its timeouts, and how long input may hold up work.
_POLL_PERIOD = 0.1
_MAX_INTAKE = 0.05


class WorkerNode(Node, ABC):  # type: ignore[misc]
    """A node whose callbacks only queue their messages, and whose `work` does the rest.

    All input is taken in between two pieces of work, so a busy node sees how far behind it is,
    and tf or depth never queue up behind images. One thread does it all, without locks.
    """

    def __init__(self, name: str) -> None:
        super().__init__(name, automatically_declare_parameters_from_overrides=True)
        self._complaints: dict[str, float] = {}
        self._jumped = False
        self._kind = name
        self.values = self._declare_parameters()
        """The current value of each parameter."""
        self.add_on_set_parameters_callback(self._on_parameters)
        backwards = JumpThreshold(min_forward=None, min_backward=Duration(nanoseconds=-1))
        self._jump_handle = self.get_clock().create_jump_callback(
            backwards, post_callback=self._on_jump
        )

    @abstractmethod
    def work(self) -> bool:
        """Do at most one image's work. Returns whether more is ready."""

    @abstractmethod
    def configure(self, values: Mapping[str, Any]) -> None:
        """Adopt changed parameters, or raise InputError and change nothing."""

    @abstractmethod
    def restart(self) -> None:
        """Start again, because simulated time jumped back."""

    def complain(self, problem: str) -> None:
        """Log a line, unless one that differs only in its numbers was logged a moment ago."""
        now, line = time.monotonic(), " ".join(problem.split())[:_MAX_LINE]
        recent = {k: t for k, t in self._complaints.items() if now - t < _REPEAT_AFTER}
        key = re.sub(r"\d+", "", line)
        if key not in recent and len(recent) < _MAX_COMPLAINTS:
            recent[key] = now
            self.get_logger().warning(line)
        self._complaints = recent

    def listen(self, kind: type, topic: str, callback: Callable[[Message], None]) -> None:
        """Subscribe reliably, and at best effort from the moment a publisher offers no more.

        Best effort alone would match every publisher, but loses most large images.
        """

        def fall_back(_: object) -> None:
            if reliable in self.subscriptions:
                self.destroy_subscription(reliable)
                qos = QoSProfile(depth=_QUEUE_DEPTH, reliability=ReliabilityPolicy.BEST_EFFORT)
                self.create_subscription(kind, topic, callback, qos)

        events = SubscriptionEventCallbacks(incompatible_qos=fall_back)
        reliable = self.create_subscription(
            kind, topic, callback, _QUEUE_DEPTH, event_callbacks=events
        )

    def spin(self) -> None:
        executor = SingleThreadedExecutor()
        executor.add_node(self)
        more = False
        while rclpy.ok():
            if not more:
                executor.spin_once(_POLL_PERIOD)
            deadline = time.monotonic() + _MAX_INTAKE
            while self._run_ready_callbacks(executor) and time.monotonic() < deadline:
                pass
            self._restart_if_jumped()
            more = self.work()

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
        if self._jumped:
            self._jumped = False
            self.get_logger().info("time jumped back: starting again")
            self.restart()

    def _declare_parameters(self) -> dict[str, Any]:
        given = {name: p.value for name, p in self.get_parameters_by_prefix("").items()}
        # A file's /** section may hold other nodes' parameters too.
        config.check_names(given, self._kind, shared=True)
        definitions = config.definitions(self._kind)
        values = {d.name: given.get(d.name, config.default_value(d)) for d in definitions}
        for kind in config.NODE_PARAMETERS[self._kind]:
            config.settings_from(kind, values)
        for definition in definitions:
            if definition.name in given:
                self.undeclare_parameter(definition.name)
            value = values[definition.name]
            value = float(value) if isinstance(definition.default, float) else value
            self.declare_parameter(
                definition.name, value, _descriptor(definition), ignore_override=True
            )
        for name in given.keys() - values.keys():
            try:
                config.check_names([name], self._kind)
            except InputError as error:
                self.complain(f"ignored: {error}")
        return values

    def _on_parameters(self, parameters: list[Any]) -> SetParametersResult:
        changes = {p.name: p.value for p in parameters if p.name in self.values}
        try:
            self.configure(self.values | changes)
        except InputError as error:
            return SetParametersResult(successful=False, reason=str(error))
        self.values |= changes
        return SetParametersResult(successful=True)


def run(make_node: Callable[[], WorkerNode], name: str) -> int:
    """A node's whole life. Returns the exit status."""
    logging.basicConfig(format=f"[%(levelname)s] [{name}]: %(message)s")
    try:
        rclpy.init()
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
    except Exception:
        # A signal invalidates the context under whichever call is running.
        if rclpy.ok():
            raise
    finally:
        rclpy.try_shutdown()
    return 0


def _descriptor(definition: Field[Any]) -> ParameterDescriptor:
    # Dynamic typing lets `2` stand for 2.0 and a list for a path; the settings check the types.
    descriptor = ParameterDescriptor(
        description=config.describe(definition),
        read_only=not definition.metadata["live"],
        dynamic_typing=True,
    )
    if limits := definition.metadata["limits"]:
        low, high = map(type(definition.default), limits)
        if isinstance(definition.default, float):
            descriptor.floating_point_range = [FloatingPointRange(from_value=low, to_value=high)]
        else:
            descriptor.integer_range = [IntegerRange(from_value=low, to_value=high, step=1)]
    return descriptor

"""What differs between the distributions of ROS, and between installations."""

from importlib import import_module
from importlib.util import find_spec
from typing import Any

# Humble has the same classes under the older name.
events: Any = import_module(
    "rclpy.event_handler" if find_spec("rclpy.event_handler") else "rclpy.qos_event"
)


def message_type(kind: str) -> Any:
    """The class of package/msg/Name, or of package/Name."""
    package, *_, name = kind.split("/")
    return getattr(import_module(f"{package}.msg"), name)


def optional_message(package: str, name: str) -> Any:
    """None where the package is not installed."""
    try:
        return message_type(f"{package}/{name}")
    except ImportError:
        return None

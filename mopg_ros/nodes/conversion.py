"""`Fields` as rclpy messages, and back."""

import array
from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np

from mopg_ros.io.messages.fields import Fields, Message
from mopg_ros.nodes.base.ros_versions import message_type


def to_message(kind: type, fields: Fields | Message) -> Message:
    """A message of that type. Fields left out keep their defaults.

    Every value is cast to its field's type, because rclpy does not check, and sends an int or
    a float32 in a float64 field as garbage.
    """
    if not isinstance(fields, dict):
        return fields
    casts = _casts(kind)
    return kind(**{name: casts[name](value) for name, value in fields.items()})


def to_fields(message: Message) -> Any:
    if isinstance(message, list):
        return list(map(to_fields, message))
    if not hasattr(message, "get_fields_and_field_types"):
        return message
    return {key: to_fields(getattr(message, key)) for key in message.get_fields_and_field_types()}


@cache
def _casts(kind: Any) -> dict[str, Callable[[Any], Any]]:
    blank = kind()
    described = kind.get_fields_and_field_types()
    return {name: _cast(getattr(blank, name), text) for name, text in described.items()}


def _cast(default: Any, description: str) -> Callable[[Any], Any]:
    if isinstance(default, array.array):
        code = default.typecode
        return lambda values: array.array(code, np.asarray(values, code).tobytes())
    if isinstance(default, np.ndarray):
        return lambda values: np.array(values, default.dtype).reshape(default.shape)
    if isinstance(default, list):
        if "/" not in description:
            return list
        item = message_type(description.removeprefix("sequence<").removesuffix(">"))
        return lambda values: [to_message(item, value) for value in values]
    if hasattr(default, "get_fields_and_field_types"):
        return partial(to_message, type(default))
    return type(default)

"""Messages without ROS: `Fields` put through CDR by rosbags, as a bag would deliver them."""

from functools import cache
from importlib.resources import files

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.typesys import Stores, get_types_from_msg, get_typestore


def received(kind, fields):
    """The message of a type such as "sensor_msgs/Image". Fields left out are zero or empty."""
    name = kind.replace("/", "/msg/")
    return _store().deserialize_cdr(_store().serialize_cdr(_message(name, fields), name), name)


@cache
def _store():
    store = get_typestore(Stores.ROS2_JAZZY)
    for file in (files("mopg_ros.io") / "definitions").iterdir():
        name = "mopg_ros/msg/" + file.name.removesuffix(".msg")
        store.register(get_types_from_msg(file.read_text(encoding="utf-8"), name))
    return store


def _message(name, fields):
    if not isinstance(fields, dict):
        return fields
    kinds = dict(_store().fielddefs[name][1])
    assert fields.keys() <= kinds.keys()
    return _store().types[name](**{key: _value(*kinds[key], fields.get(key)) for key in kinds})


def _value(node, detail, given):
    if node == Nodetype.NAME:
        return _message(detail, given or {})
    if node == Nodetype.BASE:
        return given or ("" if detail[0] == "string" else 0)
    (item_node, item), length = detail
    if given is None:
        given = np.zeros(length if node == Nodetype.ARRAY else 0)
    if item_node == Nodetype.NAME or item[0] == "string":
        return [_value(item_node, item, value) for value in given]
    return np.asarray(given, item[0]).ravel()

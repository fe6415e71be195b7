"""Messages to and from their bytes, without ROS. Types are named as in "sensor_msgs/msg/Image"."""

from functools import cache
from importlib.resources import files
from typing import Any

import numpy as np
from rosbags.interfaces import Nodetype
from rosbags.serde import SerdeError
from rosbags.typesys import Stores, get_types_from_msg, get_typestore
from rosbags.typesys.store import Typestore

from mopg_ros._common import InputError
from mopg_ros.io.messages.fields import COMPRESSED, PACKET, VIDEO, Fields, Message

_VIDEO_FIELDS = "builtin_interfaces/Time timestamp\nstring frame_id\nuint8[] data\nstring format"
_PACKET_FIELDS = (
    "std_msgs/Header header\nint32 width\nint32 height\nstring encoding\nuint64 pts\nuint8 flags\n"
    "bool is_bigendian\nuint8[] data"
)

# The layouts of vision_msgs 4, which Humble and all later distributions have.
_VISION = {
    "ObjectHypothesis": "string class_id\nfloat64 score",
    "ObjectHypothesisWithPose": "ObjectHypothesis hypothesis\n"
    "geometry_msgs/PoseWithCovariance pose",
    "BoundingBox3D": "geometry_msgs/Pose center\ngeometry_msgs/Vector3 size",
    "Detection3D": "std_msgs/Header header\nObjectHypothesisWithPose[] results\n"
    "BoundingBox3D bbox\nstring id",
    "Detection3DArray": "std_msgs/Header header\nDetection3D[] detections",
    "Point2D": "float64 x\nfloat64 y",
    "Pose2D": "Point2D position\nfloat64 theta",
    "BoundingBox2D": "Pose2D center\nfloat64 size_x\nfloat64 size_y",
    "Detection2D": "std_msgs/Header header\nObjectHypothesisWithPose[] results\n"
    "BoundingBox2D bbox\nstring id",
    "Detection2DArray": "std_msgs/Header header\nDetection2D[] detections",
}


@cache
def typestore() -> Typestore:
    """The standard types, videos, detections, and ours."""
    ours = dict(get_types_from_msg(_VIDEO_FIELDS, VIDEO))
    ours.update(get_types_from_msg(_PACKET_FIELDS, PACKET))
    for name, fields in _VISION.items():
        ours.update(get_types_from_msg(fields, f"vision_msgs/msg/{name}"))
    for file in (files("mopg_ros.io.messages") / "definitions").iterdir():
        kind = "mopg_ros/msg/" + file.name.removesuffix(".msg")
        ours.update(get_types_from_msg(file.read_text(encoding="utf-8"), kind))
    store = get_typestore(Stores.ROS2_JAZZY)
    store.register(ours)
    return store


def decode(kind: str, data: bytes) -> Message:
    """A packet of a video comes as the CompressedImage that it amounts to."""
    try:
        message: Message = typestore().deserialize_cdr(data, kind)
    except (SerdeError, AssertionError, LookupError, ValueError):
        raise InputError(f"a message is damaged, or not a {kind}") from None
    if kind == VIDEO:
        header, codec = {"stamp": message.timestamp, "frame_id": message.frame_id}, message.format
    elif kind == PACKET:
        header, codec = message.header, message.encoding
    else:
        return message
    return build(COMPRESSED, {"header": header, "format": codec, "data": message.data})


def encode(kind: str, fields: Fields | Message) -> bytes:
    return bytes(typestore().serialize_cdr(build(kind, fields), kind))


def build(kind: str, fields: Fields | Message) -> Message:
    """The message as a subscriber would get it. Fields that are left out are zero or empty."""
    if not isinstance(fields, dict):
        return fields
    layout = dict(typestore().fielddefs[kind][1])
    defaults = {name: _value(layout[name], None) for name in layout.keys() - fields.keys()}
    given = {name: _value(layout[name], value) for name, value in fields.items()}
    return typestore().types[kind](**defaults, **given)


def _value(layout: Any, given: Any) -> Any:
    node, detail = layout
    if node == Nodetype.NAME:
        # The one default in the standard types that is not zero.
        default = {"w": 1.0} if detail == "geometry_msgs/msg/Quaternion" else {}
        return build(detail, default if given is None else given)
    if node == Nodetype.BASE:
        value = given or ("" if detail[0] == "string" else 0)
        return bool(value) if detail[0] == "bool" else value
    (item_node, item), length = detail
    if given is None:
        given = np.zeros(length if node == Nodetype.ARRAY else 0)
    if item_node == Nodetype.NAME or item[0] == "string":
        return [_value((item_node, item), value) for value in given]
    return np.asarray(given, item[0]).ravel()

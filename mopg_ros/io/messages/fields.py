"""What all message conversions share. None of them needs ROS.

A `Message` is read through its attributes alone, so it may come from rclpy or from a bag.
One to be written is given as `Fields`, which `nodes.conversion.to_message` turns into rclpy's.
"""

from typing import Any

from mopg_ros._common import Array
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.checks import as_rotations
from mopg_ros.geometry.transform_audit import TransformAudit
from mopg_ros.geometry.transform_tree import TransformTree, pose_matrix
from mopg_ros.geometry.units import NANOSECONDS

Message = Any
Fields = dict[str, Any]
"""Values by field name: nested `Fields` or messages, lists of them, NumPy arrays and scalars."""

IMAGE, COMPRESSED = "sensor_msgs/msg/Image", "sensor_msgs/msg/CompressedImage"
INFO, FEATURES = "sensor_msgs/msg/CameraInfo", "mopg_ros/msg/FeatureDetections"
TF, PICTURE = "tf2_msgs/msg/TFMessage", "mopg_ros/msg/Picture"
CLOUD, VIDEO = "sensor_msgs/msg/PointCloud2", "foxglove_msgs/msg/CompressedVideo"
PACKET = "ffmpeg_image_transport_msgs/msg/FFMPEGPacket"
PIXELS = (IMAGE, COMPRESSED, VIDEO, PACKET)
JOINTS, TEXT = "sensor_msgs/msg/JointState", "std_msgs/msg/String"
DETECTIONS, POSE = "vision_msgs/msg/Detection3DArray", "geometry_msgs/msg/PoseStamped"
FLAT_DETECTIONS = "vision_msgs/msg/Detection2DArray"


def stamp_of(message: Message) -> int:
    """The header's stamp in nanoseconds."""
    return int(message.header.stamp.sec) * NANOSECONDS + int(message.header.stamp.nanosec)


def frame_of(message: Message) -> str:
    return frame_name(message.header.frame_id)


def frame_name(text: str) -> str:
    """Without the leading slash that ROS 1 allowed and tf2 refuses."""
    return text.lstrip("/")


def time_fields(stamp: int) -> Fields:
    seconds, nanoseconds = divmod(stamp, NANOSECONDS)
    return {"sec": seconds, "nanosec": nanoseconds}


def header_fields(stamp: int, frame: str) -> Fields:
    return {"stamp": time_fields(stamp), "frame_id": frame}


def xyzw_fields(values: Array) -> Fields:
    """A Point, a Vector3 or a Quaternion."""
    return dict(zip("xyzw", values.tolist(), strict=False))


def pose_fields(position: Array, orientation: Array) -> Fields:
    return {"position": xyzw_fields(position), "orientation": xyzw_fields(orientation)}


def transform_fields(stamp: int, parent: str, child: str, T_parent_child: Array) -> Fields:
    """A geometry_msgs/TransformStamped."""
    rotation = quaternion.from_matrix(T_parent_child[:3, :3])
    return {
        "header": header_fields(stamp, parent),
        "child_frame_id": child,
        "transform": {
            "translation": xyzw_fields(T_parent_child[:3, 3]),
            "rotation": xyzw_fields(rotation),
        },
    }


def read_transform(message: Message) -> tuple[tuple[float, ...], tuple[float, ...]]:
    """The translation and the xyzw quaternion of a TransformStamped."""
    t, q = message.transform.translation, message.transform.rotation
    return (t.x, t.y, t.z), (q.x, q.y, q.z, q.w)


def read_pose(pose: Message) -> Array:
    """The 4x4 matrix of a geometry_msgs/Pose."""
    t, q = pose.position, pose.orientation
    return pose_matrix((t.x, t.y, t.z), as_rotations("a pose's orientation", (q.x, q.y, q.z, q.w)))


def add_transform(tree: TransformTree, message: Message, *, static: bool) -> None:
    """Put a TransformStamped into a tree."""
    parent, child = frame_of(message), frame_name(message.child_frame_id)
    tree.add(parent, child, stamp_of(message), *read_transform(message), static=static)


def audit_transform(audit: TransformAudit, message: Message, arrival: int, *, static: bool) -> None:
    """Show a TransformStamped that a tree has accepted to an audit."""
    parent, child = frame_of(message), frame_name(message.child_frame_id)
    stamp = arrival if static else stamp_of(message)
    audit.add(parent, child, stamp, *read_transform(message), static=static)


def short_kind(kind: str) -> str:
    return kind.replace("/msg/", "/")

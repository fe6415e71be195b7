"""Messages without ROS: `Fields` put through CDR, as a bag would deliver them."""

from mopg_ros.io.messages.cdr import decode, encode


def received(kind, fields):
    """The message of a type such as "sensor_msgs/Image"."""
    name = kind.replace("/", "/msg/")
    return decode(name, encode(name, fields))

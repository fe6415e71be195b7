"""A node that only sends each FeatureDetections back: the cost of ROS itself."""

import rclpy

from mopg_ros.msg import FeatureDetections


def main() -> None:
    rclpy.init()
    node = rclpy.create_node("echo")
    outlet = node.create_publisher(FeatureDetections, "echo/out", 10)
    node.create_subscription(FeatureDetections, "echo/in", outlet.publish, 10)
    rclpy.spin(node)


if __name__ == "__main__":
    main()

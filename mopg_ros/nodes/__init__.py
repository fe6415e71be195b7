"""The ROS 2 nodes, as adapters round `pipeline`. Only they and the demo import rclpy."""

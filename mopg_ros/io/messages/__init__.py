"""ROS messages to and from values, without rclpy."""

"""The two ROS 2 nodes, as adapters round `mopg_ros.io`. Only this package imports rclpy."""

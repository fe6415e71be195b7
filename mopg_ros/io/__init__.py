"""Files and messages: scenes, models, configuration, and ROS messages read without ROS."""

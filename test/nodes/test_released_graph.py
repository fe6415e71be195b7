"""The topics and services that a release named, on the real nodes."""

import pytest

pytest.importorskip("rclpy")

RELEASED = {
    "image": "sensor_msgs/msg/Image",
    "camera_info": "sensor_msgs/msg/CameraInfo",
    "depth": "sensor_msgs/msg/Image",
    "features": "mopg_ros/msg/FeatureDetections",
    "sift_detector/annotated": "sensor_msgs/msg/Image",
    "pose_estimator/objects": "mopg_ros/msg/ObjectPoseArray",
    "pose_estimator/attention": "mopg_ros/msg/Attention",
    "pose_estimator/carton/pose": "geometry_msgs/msg/PoseWithCovarianceStamped",
    "pose_estimator/carton/graspable": "std_msgs/msg/Bool",
    "pose_estimator/markers": "visualization_msgs/msg/MarkerArray",
    "pose_estimator/reset": "mopg_ros/srv/Reset",
    "pose_estimator/reload_models": "std_srvs/srv/Trigger",
    "/tf": "tf2_msgs/msg/TFMessage",
    "/tf_static": "tf2_msgs/msg/TFMessage",
    "/diagnostics": "diagnostic_msgs/msg/DiagnosticArray",
}


def test_the_nodes_offer_them_all(robot, model_file):
    robot.start("sift_detector")
    robot.start("pose_estimator", {"models": model_file})
    wanted = {robot.resolve_topic_name(name): [kind] for name, kind in RELEASED.items()}

    def offered():
        graph = dict(robot.get_topic_names_and_types() + robot.get_service_names_and_types())
        return {name: graph.get(name) for name in wanted}

    robot.wait_for(lambda: all(offered().values()), "the graph")
    assert offered() == wanted

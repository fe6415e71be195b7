"""Start the detector for one camera, the estimator, and on request rviz.

For a further camera, on this computer or another, launch it again with estimator:=false.
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.conditions import IfCondition
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

_CONFIG = Path(__file__).parents[1] / "config"
_RESPAWN_DELAY = 2.0
_ESTIMATOR_TOPICS = ("features", "pose_estimator/attention")
_SHOWN = ("pose_estimator/markers", "pose_estimator/surfaces", "pose_estimator/annotated")
_MOVEIT_TOPICS = ("collision_object", "attached_collision_object")
_ANNOTATED = "sift_detector/annotated"

# Arguments that stand for each node's parameters. One left empty leaves the file's value.
_PARAMETERS = {
    "pose_estimator": {
        "models": "A model file, or a folder of them.",
        "grasps": "A YAML file of grasps.",
        "gripper": "A gripper file, or a preset's name.",
        "robot": "A URDF file, in the place of the topic robot_description.",
        "only_known_obstacles": "Whether a gripper may get flags without depth.",
        "symmetries": "A file of symmetries.",
        "fixed_frame": "The frame in which objects stand still, such as odom.",
        "stereo_frame": "first or own: the frame that a stereo pair's second camera names.",
        "image_clock": "node, own for stamps that say nothing of an image's age, or auto.",
        "calibration": "A calibration file to start from.",
    },
    "sift_detector": {
        "pixels": "raw, rectified, or auto to go by the image topic's name.",
        "use_depth": "Whether to use the depth topic, if anything publishes it.",
        "depth_kind": "z, range for distances along the rays, or auto.",
        "depth_unit": "Metres for each unit of depth, where that is unusual.",
        "camera_frame": "The optical frame, where the driver names a wrong one or none.",
    },
}
_TOPICS = {
    "image": "The image topic, within the camera's namespace.",
    "camera_info": "The CameraInfo topic, within the camera's namespace.",
    "depth": "The topic of depth registered to the image, within the camera's namespace.",
}
_ARGUMENTS = [
    *((name, "", about) for node in _PARAMETERS.values() for name, about in node.items()),
    ("camera", "", "The namespace of the camera's topics, and of its detector."),
    *((name, name, about) for name, about in _TOPICS.items()),
    ("config", str(_CONFIG / "mopg.yaml"), "The parameter file."),
    ("use_sim_time", "", "Whether time comes from /clock; empty leaves it to the files."),
    ("autostart", "", "Whether the nodes start active, or wait for their lifecycle."),
    ("moveit", "false", "Whether objects go to MoveIt's planning scene, held ones attached."),
    ("detector", "true", "Whether to start the detector."),
    ("estimator", "true", "Whether to start the estimator."),
    ("rviz", "false", "Whether to start rviz."),
    ("rviz_config", str(_CONFIG / "mopg.rviz"), "The configuration of rviz."),
]


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, default, about in _ARGUMENTS
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_nodes)])


def _nodes(context):
    makers = {"detector": _detector, "estimator": _estimator, "rviz": _rviz}
    return [make(context) for name, make in makers.items() if _is_on(context, name)]


def _detector(context):
    """It lives in its camera's namespace, so that each camera's has a name of its own."""
    given = context.launch_configurations
    shared = [(name, _beside_estimator(context, name)) for name in _ESTIMATOR_TOPICS]
    return _our_node(
        context,
        "sift_detector",
        namespace=given["camera"],
        remappings=[*((name, given[name]) for name in _TOPICS), *shared],
        respawn=True,
        respawn_delay=_RESPAWN_DELAY,
    )


def _estimator(context):
    scene = [(f"~/{topic}", topic) for topic in _MOVEIT_TOPICS] * _is_on(context, "moveit")
    return _our_node(context, "pose_estimator", namespace="", remappings=scene, on_exit=_end_launch)


def _rviz(context):
    given = context.launch_configurations
    frame = ["--fixed-frame", given["fixed_frame"].lstrip("/")] if given["fixed_frame"] else []
    camera = _beside_estimator(context, given["camera"]).rstrip("/")
    return Node(
        package="rviz2",
        executable="rviz2",
        arguments=["--display-config", str(_file(context, "rviz_config")), *frame],
        parameters=[_clock(context)],
        remappings=[
            *((f"/{topic}", _beside_estimator(context, topic)) for topic in _SHOWN),
            (f"/{_ANNOTATED}", f"{camera}/{_ANNOTATED}"),
        ],
    )


def _our_node(context, name, **options):
    given = context.launch_configurations
    # ROS merges sections of one name and then lets the last section win, so a plain override could
    # lose to the file. The nodes put these above all others.
    keys = [key for key in (*_PARAMETERS[name], "autostart") if given[key]]
    overrides = {f"launch_argument.{key}": _value(context, key) for key in keys} | _clock(context)
    return Node(
        package="mopg_ros",
        executable=name,
        name=name,
        parameters=[_file(context, "config"), overrides],
        output="screen",
        **options,
    )


def _clock(context):
    given = context.launch_configurations["use_sim_time"]
    return {"use_sim_time": _is_on(context, "use_sim_time")} if given else {}


def _value(context, name):
    text = context.launch_configurations[name]
    if name in ("use_depth", "only_known_obstacles", "autostart"):
        return _is_on(context, name)
    return float(text) if name == "depth_unit" else ParameterValue(text, value_type=str)


def _end_launch(exited, context):
    # Only an exception gives `ros2 launch` a failing status, which a supervisor can act on.
    if exited.returncode and not context.is_shutdown:
        raise RuntimeError(f"{exited.process_name} ended with status {exited.returncode}")
    return None if context.is_shutdown else Shutdown()


def _beside_estimator(context, name):
    """The absolute name, within any namespace that an including file has pushed."""
    pushed = context.launch_configurations.get("ros_namespace", "").rstrip("/")
    return name if name.startswith("/") else f"{pushed}/{name}"


def _is_on(context, name):
    return IfCondition(context.launch_configurations[name]).evaluate(context)


def _file(context, name):
    path = Path(context.launch_configurations[name]).expanduser()
    if not path.is_file():
        raise RuntimeError(f"{name}: there is no file at {path}")
    return path

"""Start the detector and the estimator for one camera."""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch_ros.actions import Node
from launch_ros.parameter_descriptions import ParameterValue

_DEFAULT_CONFIG = Path(__file__).parents[1] / "config" / "mopg.yaml"

# Each node's arguments that stand for parameters. One left empty leaves the file's value.
_PARAMETERS = {
    "pose_estimator": {
        "models": "A model file, or a folder of them.",
        "grasps": "A YAML file of grasps.",
        "symmetries": "A file of symmetries.",
        "fixed_frame": "The frame in which objects stand still, such as odom.",
    },
    "sift_detector": {"pixels": "raw, rectified, or auto to go by the image topic's name."},
}
_TOPICS = {
    "image": "The image topic, within the camera's namespace.",
    "camera_info": "The CameraInfo topic, within the camera's namespace.",
    "depth": "The topic of depth registered to the image, within the camera's namespace.",
}


def generate_launch_description():
    arguments = [
        *((name, "", about) for node in _PARAMETERS.values() for name, about in node.items()),
        ("camera", "", "The namespace of the camera's topics."),
        *((name, name, about) for name, about in _TOPICS.items()),
        ("config", str(_DEFAULT_CONFIG), "The parameter file."),
        ("use_sim_time", "false", "Whether time comes from /clock."),
    ]
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, default, about in arguments
    ]
    return LaunchDescription([*declarations, OpaqueFunction(function=_nodes)])


def _nodes(context):
    given = context.launch_configurations
    config = Path(given["config"]).expanduser()
    if not config.is_file():
        raise RuntimeError(f"there is no parameter file at {config}")
    camera = given["camera"].rstrip("/")
    topics = [
        (name, f"{camera}/{given[name]}" if camera and given[name][:1] != "/" else given[name])
        for name in _TOPICS
    ]

    def node(name, remappings):
        overrides = {
            key: ParameterValue(given[key], value_type=str)
            for key in _PARAMETERS[name]
            if given[key]
        }
        overrides["use_sim_time"] = given["use_sim_time"].lower() in ("true", "1")
        return Node(
            package="mopg_ros",
            executable=name,
            name=name,
            parameters=[config, overrides],
            remappings=remappings,
            output="screen",
            on_exit=Shutdown() if name == "pose_estimator" else None,
        )

    return [node("sift_detector", topics), node("pose_estimator", [])]

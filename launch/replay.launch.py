"""Play a bag through the nodes, on the bag's clock. It takes all of mopg.launch.py's arguments.

With detector:=false it plays the features that the bag holds, instead of its images.
"""

from pathlib import Path

from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    IncludeLaunchDescription,
    OpaqueFunction,
    Shutdown,
)
from launch.conditions import IfCondition
from launch_ros.actions import Node

_ARGUMENTS = [
    ("bag", None, "A bag's folder, or an .mcap or .db3 file."),
    ("rate", "1.0", "The speed, as a multiple of the recording's."),
    ("loop", "false", "Whether to start again at the end."),
]


def generate_launch_description():
    declarations = [
        DeclareLaunchArgument(name, default_value=default, description=about)
        for name, default, about in _ARGUMENTS
    ]
    nodes = IncludeLaunchDescription(
        str(Path(__file__).with_name("mopg.launch.py")), launch_arguments=[("use_sim_time", "true")]
    )
    return LaunchDescription([*declarations, nodes, OpaqueFunction(function=_player)])


def _player(context):
    given = context.launch_configurations
    arguments = [str(Path(given["bag"]).expanduser().absolute()), f"--rate={given['rate']}"]
    if _is_on(context, "loop"):
        arguments.append("--loop")
    if not _is_on(context, "detector"):
        arguments.append("--features")
    camera = given["camera"].rstrip("/")
    topics = [
        (name, f"{camera}/{given[name]}" if camera and given[name][:1] != "/" else given[name])
        for name in ("image", "camera_info", "depth")
    ]
    player = Node(
        package="mopg_ros",
        executable="bag_player",
        arguments=arguments,
        remappings=topics,
        output="screen",
        on_exit=_end_launch,
    )
    return [player]


def _end_launch(exited, context):
    if context.is_shutdown:
        return None
    if exited.returncode:
        raise RuntimeError("the bag could not be played")
    # rviz stays, to show the last picture.
    return None if _is_on(context, "rviz") else Shutdown()


def _is_on(context, name):
    return IfCondition(context.launch_configurations[name]).evaluate(context)

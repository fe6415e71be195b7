"""What the commands that read a bag have in common."""

from __future__ import annotations

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mopg_ros.io.bags.topics import Wishes
    from mopg_ros.io.config import Config

_TOPIC_OPTIONS = {
    "--image": "Image or CompressedImage",
    "--camera-info": "CameraInfo, one for each --image",
    "--depth": "depth, one for each --image",
    "--features": "recorded FeatureDetections",
    "--tf": "TFMessage; static if its name ends in _static",
}


def add_bag_options(parser: ArgumentParser, optional: bool = False) -> None:
    parser.add_argument(
        "bag",
        type=Path,
        nargs="?" if optional else None,
        metavar="BAG",
        help="a bag's folder, or one .mcap, .db3 or ROS 1 .bag file",
    )
    parser.add_argument(
        "--fixed-frame",
        metavar="FRAME",
        help="where objects stand still (default: from --config, else odom, else tf's root)",
    )
    parser.add_argument("--no-depth", action="store_true", help="ignore depth topics")
    topics = parser.add_argument_group(
        "topics", "Needed only where the bag offers a choice. Repeat them for several cameras."
    )
    for option, kind in _TOPIC_OPTIONS.items():
        topics.add_argument(option, action="append", default=[], metavar="TOPIC", help=kind)


def configured(arguments: Namespace) -> tuple[Config, Wishes]:
    from mopg_ros.io.bags.topics import Wishes
    from mopg_ros.io.config import load_config
    from mopg_ros.vision.detector import limit_threads

    config = load_config(arguments.config)
    for name in ("fixed_frame", "robot", "gripper"):
        if value := getattr(arguments, name, None):
            config = replace(config, node=replace(config.node, **{name: value}))
    limit_threads(config.detector.threads)
    wishes = Wishes(
        images=arguments.image,
        infos=arguments.camera_info,
        depths=arguments.depth,
        features=arguments.features,
        tf=arguments.tf,
        proposals=getattr(arguments, "proposals", ()),
        use_depth=config.camera.use_depth and not arguments.no_depth,
    )
    return config, wishes

"""`mopg replay`: the objects in a ROS 2 bag."""

from argparse import Namespace
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from mopg_ros.cli._options import add_estimator_options, check_outputs, ending_in, load_estimator
from mopg_ros.io.terminal import Warnings, say

_TOPIC_OPTIONS = {
    "--image": "Image or CompressedImage",
    "--camera-info": "CameraInfo, one for each --image",
    "--depth": "depth registered to the image, one for each --image",
    "--features": "recorded FeatureDetections",
    "--tf": "TFMessage; static if its name ends in _static",
}


def add_parser(commands: Any) -> None:
    about = "Estimate the poses of known objects in a ROS 2 bag, without ROS."
    parser = commands.add_parser("replay", help=about, description=about)
    parser.add_argument(
        "bag", type=Path, metavar="BAG", help="a bag's folder, or one .mcap or .db3 file"
    )
    add_estimator_options(parser)
    parser.add_argument(
        "--fixed-frame",
        metavar="FRAME",
        help="where objects stand still (default: from --config, else odom, else tf's root)",
    )
    parser.add_argument("--no-depth", action="store_true", help="ignore depth topics")
    parser.add_argument(
        "--output-bag",
        type=ending_in(".mcap"),
        metavar="FILE.mcap",
        help="write what the node would publish, for rviz or Foxglove",
    )
    topics = parser.add_argument_group(
        "topics", "Needed only where the bag offers a choice. Repeat them for several cameras."
    )
    for option, kind in _TOPIC_OPTIONS.items():
        topics.add_argument(option, action="append", default=[], metavar="TOPIC", help=kind)
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from mopg_ros.cli._results import consume
    from mopg_ros.io.bags.reader import Bag
    from mopg_ros.io.bags.topics import Wishes
    from mopg_ros.io.bags.writer import recorded
    from mopg_ros.io.config import load_config
    from mopg_ros.pipeline.replay import Replay
    from mopg_ros.vision.detector import limit_threads

    config = load_config(arguments.config)
    if arguments.fixed_frame:
        config = replace(config, node=replace(config.node, fixed_frame=arguments.fixed_frame))
    limit_threads(config.detector.threads)
    wishes = Wishes(
        images=arguments.image,
        infos=arguments.camera_info,
        depths=arguments.depth,
        features=arguments.features,
        tf=arguments.tf,
        use_depth=config.camera.use_depth and not arguments.no_depth,
    )
    with ExitStack() as stack:
        warnings = stack.enter_context(closing(Warnings()))
        bag = Bag(arguments.bag, warnings.add)
        check_outputs(arguments, [arguments.output_bag], bag.files)
        replay = Replay(bag, wishes, config, warnings.add)
        estimator = load_estimator(arguments.models, config)
        say(f"replaying {', '.join(replay.topics)} in the frame {replay.fixed_frame!r}")
        results = stack.enter_context(closing(replay.results(estimator, bool(arguments.report))))
        if arguments.output_bag:
            results = recorded(results, arguments.output_bag, estimator.models)
            stack.enter_context(closing(results))
        return consume(results, replay.images, estimator, arguments, arguments.bag)

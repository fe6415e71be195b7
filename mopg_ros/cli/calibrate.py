"""`mopg calibrate`: each camera's mount, time offset and focal scale, from a bag."""

import os
from argparse import Namespace
from contextlib import closing
from typing import Any

from mopg_ros._common import InputError
from mopg_ros.cli._bag_options import add_bag_options, configured
from mopg_ros.cli._options import add_model_options, ending_in, prepare_models
from mopg_ros.io.terminal import Warnings, printable


def add_parser(commands: Any) -> None:
    about = "Find each camera's mount, time offset and focal scale, by a still object or the arm."
    parser = commands.add_parser("calibrate", help=about, description=about)
    add_bag_options(parser)
    add_model_options(parser)
    parser.add_argument(
        "-o", "--output", type=ending_in(".yaml", ".yml"), required=True, metavar="FILE.yaml"
    )
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> None:
    from mopg_ros.io.bags.reader import Bag
    from mopg_ros.io.calibration_file import save_calibration
    from mopg_ros.io.files import check_writable
    from mopg_ros.pipeline.arm_calibration import calibrated_by_arm
    from mopg_ros.pipeline.calibration_run import calibrated
    from mopg_ros.pipeline.replay import Replay
    from mopg_ros.report.calibration_text import calibration_text

    config, wishes = configured(arguments)
    with closing(Warnings()) as warnings:
        bag, output = Bag(arguments.bag, warnings.add), arguments.output
        used = [arguments.config, config.node.grasps, bag.files[0].with_name("metadata.yaml")]
        if any(path and os.path.realpath(path) == os.path.realpath(output) for path in used):
            raise InputError(f"cannot write {output}: this command also uses it otherwise")
        check_writable(output)
        if arguments.models or (config.node.models and not arguments.robot):
            models = prepare_models(arguments.models, config)
            run, cameras = calibrated(bag, wishes, config, models, warnings.add)
            replay = run.replay
        elif (replay := Replay(bag, wishes, config, warnings.add)).arm.robot:
            cameras = calibrated_by_arm(replay, config.node.mount_frame)
        else:
            raise InputError("give --models, or --robot; the bag has no robot_description to use")
    corrected = {frame: calibration for frame, calibration, _ in cameras}
    save_calibration(replay.mounts.calibrations | corrected, output)
    texts = (
        calibration_text(frame, calibration, found, replay.mounts.settable_link(frame, calibration))
        for frame, calibration, found in cameras
    )
    print(*texts, sep="\n\n")
    print(printable(f"Wrote {output}; set the parameter `calibration` to it."))

"""`mopg grasps`: the grasps that a gripper has on a model."""

import os
from argparse import Namespace
from pathlib import Path
from typing import Any

from mopg_ros._common import InputError
from mopg_ros.cli._options import GRIPPER_HELP, ending_in
from mopg_ros.io.terminal import printable, say


def add_parser(commands: Any) -> None:
    about = "Find a model's grasps for a gripper, draw them, and write them as a grasp file."
    parser = commands.add_parser("grasps", help=about, description=about)
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL.npz")
    add("--gripper", required=True, metavar="FILE_OR_PRESET", help=GRIPPER_HELP)
    add("--grasps", type=Path, metavar="YAML", help="check and draw those of a grasp file instead")
    add("--preview", type=ending_in(".png"), metavar="FILE.png", help="draw them with the hand")
    add(
        "-o",
        "--output",
        type=ending_in(".yaml", ".yml"),
        metavar="grasps.yaml",
        help="write the best from all sides as a grasp file, to edit",
    )
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from mopg_ros.estimator.grasping import as_handled
    from mopg_ros.io.files import check_writable
    from mopg_ros.io.grasp_file import MAX_GRASPS, save_grasps, with_own_grasps
    from mopg_ros.io.gripper_file import load_gripper
    from mopg_ros.io.handling_file import with_handling
    from mopg_ros.io.images import check_replaceable, write_png
    from mopg_ros.io.model_file import load_model
    from mopg_ros.pipeline.grasp_cache import kept_candidates
    from mopg_ros.report.grasp_picture import grasp_picture

    in_use = {os.path.realpath(path) for path in (arguments.gripper, arguments.grasps) if path}
    for path in filter(None, (arguments.preview, arguments.output)):
        if os.path.realpath(path) in in_use:
            raise InputError(f"cannot write {path}: this command also reads it")
        check_writable(path)
    if arguments.preview:
        check_replaceable(arguments.preview)
    gripper, model = load_gripper(arguments.gripper), load_model(arguments.model)
    model = with_handling(model, arguments.model)
    if arguments.grasps:
        model = with_own_grasps(model, arguments.grasps)
    candidates = as_handled(kept_candidates(model, gripper), model)
    if not len(candidates):
        raise InputError(f"{gripper.name} cannot hold {model.name!r}: {candidates.notice}")
    if candidates.notice:
        say(f"left out: {candidates.notice}")
    chosen = candidates.spread(MAX_GRASPS)
    count = len(set(candidates.names.tolist()))
    print(printable(f"{model.name}: {count} grasp{'s' * (count != 1)} for {gripper.name}"))
    if arguments.preview:
        write_png(grasp_picture(candidates, chosen, model), arguments.preview)
        print(printable(f"drew them in {arguments.preview}"))
    if arguments.output:
        save_grasps(model.name, chosen.as_grasps(), arguments.output)
        print(printable(f"wrote {len(chosen)} of them to {arguments.output}"))
    return 0

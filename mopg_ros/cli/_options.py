"""What the commands that estimate poses have in common before they start."""

from __future__ import annotations

import math
import os
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from mopg_ros._common import InputError, inside_of
from mopg_ros.cli.compile import compile_if_needed
from mopg_ros.io.terminal import warn

if TYPE_CHECKING:
    from mopg_ros.estimator import Estimator
    from mopg_ros.io.config import Config
    from mopg_ros.values import ObjectModel

STANDARD_OUTPUT = ("-", "/dev/stdout")
GRIPPER_HELP = "a gripper file, or one of cup, franka_hand, robotiq_2f_85 and robotiq_2f_140"
_INPUT_SUFFIXES = (".npz", ".json", ".yaml", ".yml", ".mcap", ".db3", ".bag", ".zstd")
_RECORD_START = b'{"image"'


def add_model_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--models",
        nargs="+",
        type=Path,
        metavar="FILE_OR_DIR",
        help="model files, or folders of them (default: `models` in the --config file)",
    )
    parser.add_argument(
        "--robot",
        metavar="FILE.urdf",
        help="the arm's description (default: `robot` in the --config file, or the bag's)",
    )
    parser.add_argument("--config", type=Path, metavar="YAML", help="the nodes' parameter file")


def add_estimator_options(parser: ArgumentParser) -> None:
    add_model_options(parser)
    parser.add_argument("--gripper", metavar="FILE_OR_PRESET", help=GRIPPER_HELP)
    parser.add_argument(
        "--jsonl", metavar="OUT", help="write a line of JSON per image; - is standard output"
    )
    parser.add_argument(
        "--report",
        type=ending_in(".html"),
        metavar="FILE.html",
        help="write a page with the poses drawn on the images, and their course over time",
    )
    check = parser.add_argument_group("regression test")
    check.add_argument(
        "--expect", type=Path, metavar="JSONL", help="exit with 1 unless results match these"
    )
    for name, default, about in (
        ("mm", 1.0, "positions and their sigmas"),
        ("deg", 0.2, "orientations and their sigmas"),
        ("probability", 0.05, "existence, weight and grasp probability"),
    ):
        check.add_argument(
            f"--tolerance-{name}",
            type=number_within(0),
            default=default,
            metavar="X",
            help=f"for {about} (default: {default:g})",
        )


def ending_in(*suffixes: str) -> Callable[[str], Path]:
    def checked(text: str) -> Path:
        if Path(text).suffix.lower() not in suffixes:
            raise ArgumentTypeError(f"{text} must end in {suffixes[0]}")
        return Path(text)

    return checked


def number_within(least: float, most: float = math.inf) -> Callable[[str], float]:
    def checked(text: str) -> float:
        with suppress(ValueError):
            if least <= float(text) <= most:
                return float(text)
        limits = f"from {least:g} to {most:g}" if most < math.inf else f"of at least {least:g}"
        raise ArgumentTypeError(f"{text!r} is not a number {limits}")

    return checked


def check_outputs(
    arguments: Namespace, outputs: Sequence[Path | None] = (), inputs: Sequence[Path | None] = ()
) -> None:
    """Refuse at once an output that cannot be written, or that would replace another file in use.

    `outputs` and `inputs` are a command's own, beside those of the common options.
    """
    from mopg_ros.io.files import check_writable

    read = [
        arguments.config,
        arguments.expect,
        arguments.gripper,
        arguments.robot,
        *(arguments.models or []),
        *inputs,
    ]
    in_use = {os.path.realpath(path) for path in read if path}
    for path in (arguments.jsonl, arguments.report, *outputs):
        if path and path not in STANDARD_OUTPUT:
            if os.path.realpath(path) in in_use:
                raise InputError(f"cannot write {path}: this command also uses it otherwise")
            check_writable(path)
            in_use.add(os.path.realpath(path))
    if arguments.jsonl and _is_an_input(Path(arguments.jsonl)):
        raise InputError(f"cannot write {arguments.jsonl}: it exists, and does not hold records")


def _is_an_input(path: Path) -> bool:
    """Whether it is a model, a bag or the like, which a folder or a file among the inputs names."""
    from mopg_ros.io.images import IMAGE_SUFFIXES

    if path.suffix.lower() not in (*_INPUT_SUFFIXES, *IMAGE_SUFFIXES) or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(len(_RECORD_START)) not in (b"", _RECORD_START)


def load_estimator(arguments: Namespace, config: Config) -> Estimator:
    from mopg_ros.estimator import Estimator
    from mopg_ros.io.gripper_file import load_gripper
    from mopg_ros.io.robot_file import load_robot
    from mopg_ros.pipeline.grasp_cache import kept_candidates
    from mopg_ros.pipeline.index_cache import kept_layout

    hand = config.node.gripper if arguments.gripper is None else arguments.gripper
    gripper, models = load_gripper(hand) if hand else None, prepare_models(arguments.models, config)
    estimator = Estimator(models, config.estimator, kept_layout, gripper, kept_candidates)
    if robot := arguments.robot or config.node.robot:
        described = load_robot(robot)
        with inside_of(robot):
            estimator.set_robot(described)
    for line in estimator.gripper_notices():
        warn(line)
    return estimator


def prepare_models(model_paths: list[Path] | None, config: Config) -> list[ObjectModel]:
    """Read them, and then compile if need be, so that a mistake is named at once."""
    models = read_models(model_paths, config)
    compile_if_needed(config.detector.threads)
    return models


def read_models(model_paths: list[Path] | None, config: Config) -> list[ObjectModel]:
    from mopg_ros.io.grasp_file import configure_models
    from mopg_ros.io.model_file import load_models

    if not (paths := model_paths or config.node.models):
        raise InputError("give --models, or set models in the --config file")
    models = load_models(paths, config.detector.threads)
    return configure_models(models, config.node.grasps, config.node.symmetries)

"""What the commands that estimate poses have in common before they start."""

from __future__ import annotations

from argparse import ArgumentParser
from pathlib import Path
from typing import TYPE_CHECKING

from mopg_ros._common import InputError

if TYPE_CHECKING:
    from mopg_ros.estimator import Estimator
    from mopg_ros.io.config import Config


def add_estimator_options(parser: ArgumentParser) -> None:
    parser.add_argument(
        "--models",
        nargs="+",
        type=Path,
        metavar="FILE_OR_DIR",
        help="model files, or folders of them (default: `models` in the --config file)",
    )
    parser.add_argument("--config", type=Path, metavar="YAML", help="the nodes' parameter file")
    parser.add_argument(
        "--jsonl", metavar="OUT", help="write a line of JSON per image; - is standard output"
    )


def load_estimator(model_paths: list[Path] | None, config: Config) -> Estimator:
    from mopg_ros.estimator import Estimator
    from mopg_ros.io.grasp_file import configure_models
    from mopg_ros.io.model_file import load_models

    if not (paths := model_paths or config.node.models):
        raise InputError("give --models, or set models in the --config file")
    models = configure_models(load_models(paths), config.node.grasps, config.node.symmetries)
    return Estimator(models, config.estimator)

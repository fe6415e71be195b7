"""`mopg estimate`: the objects in a BOP scene."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from mopg_ros.cli._options import add_estimator_options, check_outputs, load_estimator


def add_parser(commands: Any) -> None:
    about = "Estimate the poses of known objects in a BOP scene."
    parser = commands.add_parser("estimate", help=about, description=about)
    parser.add_argument(
        "scene", type=Path, metavar="SCENE", help="a folder with rgb/ and scene_camera.json"
    )
    add_estimator_options(parser)
    parser.add_argument(
        "--independent", action="store_true", help="start afresh at each image, instead of fusing"
    )
    parser.add_argument("--no-depth", action="store_true", help="ignore depth/")
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from mopg_ros.cli._results import consume
    from mopg_ros.io.config import load_config
    from mopg_ros.io.scene import read_scene
    from mopg_ros.pipeline.scene_run import SceneRun
    from mopg_ros.vision.detector import limit_threads

    check_outputs(arguments)
    config = load_config(arguments.config)
    limit_threads(config.detector.threads)
    scene = read_scene(arguments.scene, config.camera.use_depth and not arguments.no_depth)
    with SceneRun(scene, config, arguments.independent) as run:
        estimator = load_estimator(arguments.models, config)
        return consume(run.results(estimator), len(scene), estimator, arguments, scene.path)

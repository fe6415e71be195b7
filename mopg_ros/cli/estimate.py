"""`mopg estimate`: the objects in an image, a folder of images, a video or a BOP scene."""

from __future__ import annotations

from argparse import Namespace
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mopg_ros._common import Complain, InputError
from mopg_ros.cli._options import (
    add_estimator_options,
    check_outputs,
    ending_in,
    load_estimator,
    number_within,
)
from mopg_ros.io.terminal import Warnings, say

if TYPE_CHECKING:
    from mopg_ros.io.config import Config
    from mopg_ros.io.footage import FootageScene
    from mopg_ros.io.scene import Scene


def add_parser(commands: Any) -> None:
    about = "Estimate the poses of known objects in images or a video."
    parser = commands.add_parser("estimate", help=about, description=about)
    parser.add_argument(
        "scene",
        type=Path,
        metavar="INPUT",
        help="an image, a folder of them, a video, or a BOP scene",
    )
    add_estimator_options(parser)
    lens = parser.add_argument_group(
        "lens",
        "Without any, EXIF gives the focal length, or names a model's saved lens.",
    )
    either = lens.add_mutually_exclusive_group()
    either.add_argument(
        "--camera", type=Path, metavar="FILE.yaml", help="ROS's or OpenCV's calibration"
    )
    either.add_argument(
        "--fov",
        type=number_within(1, 170),
        metavar="DEGREES",
        help="the field of view, from left to right",
    )
    either.add_argument(
        "--long-fov",
        type=number_within(1, 170),
        metavar="DEGREES",
        help="the same across the longer side, however the camera was turned; a phone has about 65",
    )
    parser.add_argument(
        "--video",
        type=ending_in(".mp4"),
        metavar="OUT.mp4",
        help="draw the poses and flags on the images",
    )
    parser.add_argument(
        "--independent", action="store_true", help="start afresh at each image, instead of fusing"
    )
    parser.add_argument(
        "--thorough",
        action="store_true",
        help="search all of a large image finely, and not only where objects are suspected",
    )
    bop = parser.add_argument_group("BOP results", "Object 5 is the model obj_000005.")
    bop.add_argument(
        "--proposals", type=Path, metavar="FILE.csv", help="another estimator's poses, to check"
    )
    bop.add_argument("--bop", type=ending_in(".csv"), metavar="FILE.csv", help="write ours")
    parser.add_argument("--no-depth", action="store_true", help="ignore depth/")
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from mopg_ros.cli._results import consume
    from mopg_ros.io.bop_results import read_proposals, scene_id_of, written
    from mopg_ros.io.config import load_config
    from mopg_ros.pipeline.scene_run import SceneRun
    from mopg_ros.report.film import Film
    from mopg_ros.vision.detector import limit_threads

    inputs = [arguments.scene, arguments.camera, arguments.proposals]
    check_outputs(arguments, [arguments.video, arguments.bop], inputs)
    config = load_config(arguments.config)
    limit_threads(config.detector.threads)
    with ExitStack() as files:
        warnings = files.enter_context(closing(Warnings()))
        scene, config = _scene(arguments, config, warnings.add)
        scene_id, proposals = scene_id_of(scene.path), {}
        if arguments.proposals:
            proposals = read_proposals(arguments.proposals, scene_id, warnings.add)
        how = arguments.independent, arguments.thorough, warnings.add
        run = files.enter_context(SceneRun(scene, config, *how))
        estimator, film = load_estimator(arguments, config), None
        if arguments.video:
            film = files.enter_context(closing(Film(arguments.video, scene.rate, estimator.models)))
        results = run.results(estimator, proposals)
        if arguments.bop:
            results = written(results, arguments.bop, scene_id, estimator.models)
            files.enter_context(closing(results))
        return consume(results, len(scene), estimator, arguments, scene.path, film)


def _scene(
    arguments: Namespace, config: Config, report: Complain
) -> tuple[Scene | FootageScene, Config]:
    """With the settings that allow for a guessed focal length."""
    from mopg_ros.io.camera_file import CameraFile
    from mopg_ros.io.footage import Footage, FootageScene
    from mopg_ros.io.saved_lenses import saved_lens
    from mopg_ros.io.scene import is_scene, read_scene

    if not (path := arguments.scene).exists():
        raise InputError(f"there is no image, video, folder or scene {path}")
    fov = arguments.fov or arguments.long_fov
    if is_scene(path):
        if arguments.camera or fov:
            raise InputError(f"{path} is a BOP scene, with its own camera; give {path / 'rgb'}")
        return read_scene(path, config.camera.use_depth and not arguments.no_depth), config
    file = arguments.camera and CameraFile(arguments.camera, config.camera.is_rectified(""))
    footage, offer = Footage(path, report), ""
    if not file and (saved := saved_lens(arguments.models or config.node.models, footage)):
        if saved.is_sure and not fov:
            say(f"taking the lens from {saved.path}, which was measured on this camera")
            file = CameraFile(saved.path)
        else:
            offer = f"; if this is the camera that took the model, give --camera {saved.path}"
    scene = FootageScene(footage, file, fov, report, bool(arguments.long_fov), offer)
    error = max(scene.focal_error, config.estimator.focal_error)
    if scene.source:
        say(
            f"taking the focal length from {scene.source}, and so the range, to be good to "
            f"{error:.0%}; --camera gives sharper poses and more flags{offer}"
        )
    return scene, replace(config, estimator=replace(config.estimator, focal_error=error))

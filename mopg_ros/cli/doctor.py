"""`mopg doctor`: what a first launch would trip over, and the launch line that would work."""

from __future__ import annotations

import shlex
from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mopg_ros._common import InputError
from mopg_ros.cli._bag_options import add_bag_options, configured
from mopg_ros.cli._options import GRIPPER_HELP, add_model_options, number_within, read_models
from mopg_ros.io.terminal import printable, say

if TYPE_CHECKING:
    from mopg_ros.io.config import Config
    from mopg_ros.nodes.listener import Heard
    from mopg_ros.pipeline.checkup import Finding
    from mopg_ros.values import ObjectModel


def add_parser(commands: Any) -> None:
    about = "Check a live graph, or a bag, for what a first launch trips over."
    parser = commands.add_parser("doctor", help=about, description=about)
    add_bag_options(parser, optional=True)
    add_model_options(parser)
    parser.add_argument("--gripper", metavar="FILE_OR_PRESET", help=GRIPPER_HELP)
    parser.add_argument(
        "--seconds",
        type=number_within(0.5, 60),
        default=5.0,
        help="how long to listen to a live graph (default: 5)",
    )
    parser.set_defaults(run=_run)


def _run(arguments: Namespace) -> int:
    from mopg_ros.io.bags.reader import Bag
    from mopg_ros.pipeline.checkup import FAULT, OK, WARNING, Checkup, Finding
    from mopg_ros.pipeline.compilation import is_compiled

    config, wishes = configured(arguments)
    damage: list[str] = []
    heard = None if arguments.bag else _listen(arguments.seconds)
    checkup = Checkup(heard.excerpt if heard else Bag(arguments.bag, damage.append), wishes, config)
    models, about_models = _models(arguments.models, config)

    def findings() -> Iterator[Finding]:
        yield about_models
        if compiled := is_compiled():
            yield Finding(OK, "compile cache", "ready")
        else:
            yield Finding(WARNING, "compile cache", "empty; run `mopg compile`, or wait a minute")
        yield from checkup.findings(models if compiled else [])
        if heard:
            yield from heard.qos_findings(list(checkup.arguments.values()))
        yield from (Finding(WARNING, "bag", problem) for problem in damage)

    faults = 0
    for verdict, subject, text in findings():
        print(f"{verdict:8} {subject:14} {printable(text)}", flush=True)
        faults += verdict == FAULT
    if checkup.source:
        line = _launch_line(arguments, config, checkup.arguments, bool(heard and heard.simulated))
        print(f"\n{'Once the faults are mended, launch' if faults else 'Launch'} with:\n{line}")
    return int(faults > 0)


def _listen(seconds: float) -> Heard:
    try:
        from mopg_ros.nodes.listener import listen
    except ImportError as error:
        raise InputError(f"give a bag, or source ROS to check a live graph ({error})") from None
    say(f"listening for {seconds:g} s")
    return listen(seconds)


def _models(paths: list[Path] | None, config: Config) -> tuple[list[ObjectModel], Finding]:
    from mopg_ros.pipeline.checkup import FAULT, OK, WARNING, Finding

    if not (paths or config.node.models):
        return [], Finding(WARNING, "models", "none were checked; give --models")
    try:
        models = read_models(paths, config)
    except InputError as error:
        return [], Finding(FAULT, "models", str(error))
    return models, Finding(OK, "models", ", ".join(repr(model.name) for model in models))


def _launch_line(arguments: Namespace, config: Config, found: dict[str, str], sim: bool) -> str:
    given = {"bag": arguments.bag, "config": arguments.config}
    if arguments.models and len(folders := {path.parent for path in arguments.models}) == 1:
        # The launch file takes one path.
        given["models"] = arguments.models[0] if len(arguments.models) == 1 else folders.pop()
    values = {name: str(path.resolve()) for name, path in given.items() if path}
    for name in ("gripper", "robot"):
        if file := getattr(arguments, name):
            values[name] = str(Path(file).resolve()) if Path(file).exists() else file
    if not config.node.models:
        values.setdefault("models", "YOUR_MODELS")
    values |= found | ({"use_sim_time": "true"} if sim else {})
    file = "replay.launch.py" if arguments.bag else "mopg.launch.py"
    words = ["ros2", "launch", "mopg_ros", file, *(f"{k}:={v}" for k, v in values.items())]
    return printable(shlex.join(words))

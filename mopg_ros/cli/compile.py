"""`mopg compile`: everything that a first start would otherwise wait for."""

from argparse import Namespace
from typing import Any

from mopg_ros.io.terminal import progress, say


def add_parser(commands: Any) -> None:
    about = "Compile for this machine now, so that no later start has to."
    commands.add_parser("compile", help=about, description=about).set_defaults(run=_run)


def compile_if_needed(processes: int) -> None:
    from mopg_ros.pipeline.compilation import compile_estimator

    for count, _ in enumerate(progress(compile_estimator(processes), "functions compiled")):
        if not count:
            say("compiling for this machine; this takes a minute or two, once")


def _run(_: Namespace) -> None:
    from mopg_ros._jit import before_compiling
    from mopg_ros.estimator.grasping import rehearse_grasping
    from mopg_ros.geometry.transform_tree import warm_up_transforms
    from mopg_ros.io.messages.markers import warm_up_markers
    from mopg_ros.values import Cup, Fingers

    compile_if_needed(2)
    with before_compiling(lambda: None):
        warm_up_transforms()
        warm_up_markers()
        for tool in (Cup, Fingers):
            rehearse_grasping(tool)

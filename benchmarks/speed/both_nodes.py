"""Both nodes as on a robot: colour and depth at 30 Hz, a cup, and five objects, of which one is
taken and another added every three seconds."""

import itertools
from functools import partial

import numpy as np

from benchmarks import commands
from benchmarks.cache import cached
from benchmarks.datasets import folder_of, model_of
from benchmarks.footage import RATE
from benchmarks.options import Options
from benchmarks.piles import light_meshes
from benchmarks.running_cell.cell import CAMERA, Cell
from benchmarks.tables import Target, print_table
from mopg_ros.vision.render import look_at

_PLACES = {3: (-0.17, 0), 7: (-0.03, 0.08), 8: (-0.03, -0.08), 4: (0.1, 0.08), 9: (0.1, -0.08)}
_NEWCOMER, _VIEWS, _SWAP = 5, 30, 3 * RATE
_IMAGES, _SETTLING = 8 * _SWAP, 2 * _SWAP


def run(options: Options) -> list[Target]:
    commands.require_ros()
    from benchmarks.speed.camera_stream import View, stream

    models = {n: model_of("ycbv", n) for n in (*_PLACES, _NEWCOMER)}
    parameters, rows, targets = {"gripper": folder_of("grippers") / "cup.yaml"}, [], []
    with commands.scratch() as folder:
        commands.install(models.values(), folder / "models")
        for camera, cores in itertools.product(("still", "circling"), (2, 1)):
            film = cached(f"nodes/{camera}", (__name__,), partial(_filmed, camera == "circling"))
            views = [View(*parts) for parts in zip(*film.values(), strict=True)]
            # Forth and back by other views, since an exact return passes for two publishers of tf.
            path = [*range(0, _VIEWS, 2), *range(_VIEWS - 1, 0, -2)]
            count = _SETTLING + (options.runs or _IMAGES)
            order = [_VIEWS * (n // _SWAP % 2) + path[n % len(path)] for n in range(count)]
            answers = stream(views, order, CAMERA, folder, parameters, cores)
            newcomers = [models[n].name for n in (max(_PLACES), _NEWCOMER)]
            rows.append((f"{camera}, {cores} cores", *_figures(answers, newcomers)))
            targets += _targets(*rows[-1], cores)
    names = "skipped, %", "median ms", "99%", "flags an image", "without depth, %", "new object, s"
    print_table(("", *names), rows)
    return targets


def _figures(answers, newcomers):
    counted = [answer for answer in answers[_SETTLING:] if answer]
    if not counted:
        return 100, *[np.nan] * 5
    waits = [
        next(
            (
                k / RATE + answer.seconds
                for k, answer in enumerate(answers[swap : swap + _SWAP])
                if answer and newcomers[swap // _SWAP % 2] in answer.seen
            ),
            np.inf,
        )
        for swap in range(_SETTLING, len(answers), _SWAP)
    ]
    return (
        100 * (1 - len(counted) / len(answers[_SETTLING:])),
        *1000 * np.quantile([answer.seconds for answer in counted], [0.5, 0.99]),
        np.mean([answer.reasons.count("") for answer in counted]),
        100 * np.mean(["depth" in answer.reasons for answer in counted]),
        float(np.median(waits)),
    )


def _targets(name, skipped, _median, slow, _flags, without_depth, wait, cores) -> list[Target]:
    paired = Target(f"{name}: % without depth", without_depth, "<", 1)
    if cores == 1:
        return [Target(f"{name}: % of images skipped", skipped, "<=", 50), paired]
    return [
        Target(f"{name}: % of images skipped", skipped, "<", 1),
        Target(f"{name}: ms from image to poses, 99%", slow, "<=", 40),
        Target(f"{name}: s to a new object", wait, "<=", 0.5),
        paired,
    ]


def _filmed(circles: bool) -> dict[str, np.ndarray]:
    """So many views of each of two scenes, whose last objects differ."""
    meshes, views = light_meshes("ycbv"), []
    cell = Cell(None, meshes[_NEWCOMER], seed=1)
    *staying, leaving = (cell.lying(meshes[n], place) for n, place in _PLACES.items())
    for last in (leaving, cell.lying(meshes[_NEWCOMER], (0.2, 0))):
        cell.goods = [*staying, last]
        for angle in np.linspace(-0.1, 0.1, _VIEWS) * circles:
            eye = np.array([0.35 * np.sin(angle), -0.15 * np.cos(angle), 0.7])
            cell.eye = look_at(eye, np.zeros(3))
            rgb, depth = next(cell.film())
            views.append((rgb, np.uint16(np.rint(1000 * depth)), cell.eye))
    return dict(
        zip(("rgb", "depth", "poses"), map(np.array, zip(*views, strict=True)), strict=True)
    )

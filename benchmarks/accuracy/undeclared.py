"""Rendered runs on a robot that is not as declared, in a world that moves or deceives."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.datasets import meshes_of, model_of
from benchmarks.options import Options
from benchmarks.scoring import Claim, Outcome, Truth, score
from benchmarks.summary import median, share
from benchmarks.tables import Target, print_table
from mopg_ros.estimator import Estimator, EstimatorSettings
from mopg_ros.io.meshes import load_mesh
from test.runs import Run, World

FIRST_SEED = 2000
"""The constants were judged on seeds below it."""
_RUNS = 8
_TRAVEL = 0.2
# YCB's cracker box, sugar box, mustard bottle and coffee can.
_OBJECTS = (2, 3, 5, 1)
Draw = Callable[[np.random.Generator], World]


def all_three(rng: np.random.Generator) -> World:
    degrees, shift, late, focal = rng.uniform(0.3, 1, 4) * [3, 0.02, 0.2, 0.05]
    return World(degrees, shift, late, focal * rng.choice([-1, 1]))


def _belt(rng: np.random.Generator, sweep: float = 0.0) -> World:
    speed = rng.uniform(0.02, 0.2)
    return World(belt=speed, sweep=sweep, seconds=min(round(0.4 / speed, 1), 3))


def _turntable(rng: np.random.Generator, sweep: float = 0.0) -> World:
    return World(turntable=rng.uniform(0.1, 0.5), sweep=sweep, seconds=3)


SOUND: dict[str, Draw] = {
    "nothing": lambda _: World(),
    "errors that vary with the pose": lambda _: World(sag=1),
}
FAULTS: dict[str, Draw] = {
    "mount, 2 deg and 12 mm": lambda _: World(2, 0.012),
    "stamps, 80 to 160 ms": lambda rng: World(late=rng.uniform(0.08, 0.16)),
    "focal length, 4%": lambda rng: World(focal=rng.choice([-0.04, 0.04])),
    "all three": all_three,
}
ROUGH: dict[str, Draw] = {
    "all three, and varying errors": lambda rng: replace(all_three(rng), sag=1),
    "rolling shutter, 30 ms, panning": lambda _: World(readout=0.03, pan=0.2),
    "odometry, 3%": lambda _: World(odometry=0.03),
    "mount, 15 deg and 80 mm": lambda _: World(15, 0.08),
}
MOTIONS: dict[str, Draw] = {
    "belt": _belt,
    "turntable": _turntable,
    "belt, camera moving": lambda rng: _belt(rng, 0.7),
    "turntable, camera moving": lambda rng: _turntable(rng, 0.7),
}
IMPOSTORS: dict[str, Draw] = {
    "another size": lambda rng: World(size=rng.choice([0.85, 1.2])),
    "poster": lambda _: World(poster=True),
    "another size, depth": lambda rng: World(size=rng.choice([0.85, 1.2]), depth=True),
    "poster, depth": lambda _: World(poster=True, depth=True),
}


class Moment(NamedTuple):
    stamp: float
    counted: bool
    now: Outcome
    flag: bool
    holds: bool
    """Whether the grasp holds the object when the gripper closes."""


class Figures(NamedTuple):
    images: int
    flags: int
    wrong: int
    region: float
    last_flags: float
    """In the last second, like `last_mm`."""
    last_mm: float

    @classmethod
    def of(cls, runs: list[list[Moment]]) -> "Figures":
        counted = [moment for run in runs for moment in run if moment.counted]
        last = [moment for run in runs for moment in run if moment.stamp > run[-1].stamp - 0.99]
        found = [moment.now for moment in counted if moment.now.found]
        return cls(
            len(counted),
            sum(moment.flag for moment in counted),
            sum(moment.flag and not moment.holds for moment in counted),
            share(sum(outcome.covered for outcome in found), len(found)),
            share(sum(moment.flag for moment in last), len(last)),
            median([moment.now.millimetres for moment in last if moment.now.found]),
        )


@cache
def _mesh(number: int):
    return load_mesh(meshes_of("ycbv")[number], "mm")


@cache
def _model(number: int):
    return model_of("ycbv", number)


def planned(draw: Draw, seed: int):
    """The run, and the model of its object."""
    number = _OBJECTS[seed % len(_OBJECTS)]
    return Run(_mesh(number), draw(np.random.default_rng([seed, 1])), seed), _model(number)


def _start_of(run: Run) -> float:
    """The sixth image of a moving object; else after a second, and a slow second's travel."""
    if run.world.belt or run.world.turntable:
        return run.stamps[5]
    steps = np.diff([run.camera(stamp)[:3, 3] for stamp in run.stamps], axis=0)
    return max(run.stamps[1 + np.linalg.norm(steps, axis=1).cumsum().searchsorted(_TRAVEL)], 1.0)


def play(run: Run, estimator: Estimator, images=None) -> list[Moment]:
    (model,), moments = estimator.models.values(), []
    start = _start_of(run)
    real = run.world.size == 1 and not run.world.poster
    for stamp, estimates in run.follow(estimator, images):
        claims = [Claim.of(estimate) for estimate in estimates]
        # Where odometry drifts, the gripper's own frame drifts with it.
        drift = run.world.odometry
        frame = run.declared(stamp) @ np.linalg.inv(run.camera(stamp)) if drift else np.eye(4)
        now, later = (
            score(claims, [Truth.of(model, frame @ run.object(stamp + delay))])
            for delay in (0, estimator.settings.grasp_delay)
        )
        flags = [outcome for outcome in later if outcome.flag]
        holds = real and all(outcome.grasp_holds for outcome in flags)
        moments.append(
            Moment(stamp, stamp > start - 1e-6, next(o for o in now if o.truth), bool(flags), holds)
        )
    return moments


def measure(draw: Draw, seeds: range, variants: list[EstimatorSettings]) -> list[Figures]:
    played: list[list[list[Moment]]] = [[] for _ in variants]
    for seed in seeds:
        run, model = planned(draw, seed)
        images = [run.image(stamp) for stamp in run.stamps]
        for results, settings in zip(played, variants, strict=True):
            results.append(play(run, Estimator([model], settings), images))
    return [Figures.of(results) for results in played]


def robots(options: Options) -> list[Target]:
    variants = [options.settings, replace(options.settings, self_calibration=False)]
    results = _table(SOUND | FAULTS | ROUGH, options, variants, "self_calibration: false")
    targets = []
    for name in FAULTS:
        ours = results[name][0]
        targets += [
            Target(f"{name}: flags that are wrong", share(ours.wrong, ours.flags), "<=", 0.02),
            Target(f"{name}: region holds", ours.region, ">=", 0.9),
            Target(f"{name}: flags in the last second", ours.last_flags, ">=", 0.8),
            Target(f"{name}: last error, mm", ours.last_mm, "<", 4),
        ]
    return targets


def motion(options: Options) -> list[Target]:
    variants = [options.settings, replace(options.settings, intercept=True)]
    targets = []
    for name, (usual, ahead) in _table(MOTIONS, options, variants, "intercept").items():
        targets += [
            Target(f"{name}: wrong flags", usual.wrong, "<=", 0),
            Target(f"{name}, intercept: flags", share(ahead.flags, ahead.images), ">=", 0.7),
            Target(f"{name}, intercept: wrong", share(ahead.wrong, ahead.flags), "<=", 0.03),
        ]
    return targets


def impostors(options: Options) -> list[Target]:
    return [
        Target(
            f"{name}: images flagged",
            ours.flags / ours.images,
            "<=",
            0 if "depth" in name else 0.02,
        )
        for name, (ours,) in _table(IMPOSTORS, options, [options.settings], "").items()
    ]


def _table(
    draws: dict[str, Draw],
    options: Options,
    variants: list[EstimatorSettings],
    second: str,
) -> dict[str, list[Figures]]:
    seeds = range(FIRST_SEED, FIRST_SEED + (options.runs or _RUNS))
    results = {name: measure(draw, seeds, variants) for name, draw in draws.items()}
    rows = [
        (label, *figures)
        for name, each in results.items()
        for label, figures in zip((name, f"  {second}"), each, strict=False)
    ]
    print_table(("", *Figures._fields), rows)
    return results

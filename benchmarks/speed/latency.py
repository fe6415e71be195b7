"""The estimator node with five objects, from features in to flags out, beside a mere echo."""

import numpy as np

from benchmarks import commands
from benchmarks.footage import FRAMES, Footage
from benchmarks.options import Options
from benchmarks.summary import Correctness
from benchmarks.tables import Target, print_table
from benchmarks.timing import processor_ticks
from mopg_ros.estimator import Estimator
from mopg_ros.vision.detector import DetectorSettings

_MESSAGES = 600
_DETECTORS = {"following": DetectorSettings(), "whole frames": DetectorSettings(sweep_period=0)}


def run(options: Options) -> list[Target]:
    commands.require_ros()
    footage, count = Footage.of_five(), options.runs or _MESSAGES
    return [target for name in _DETECTORS for target in _measure(footage, name, count)]


def _measure(footage: Footage, name: str, count: int) -> list[Target]:
    from benchmarks.speed.round_trips import round_trips

    estimator = Estimator(list(footage.models.values()))
    steps = list(footage.follow(estimator, 2 * FRAMES, _DETECTORS[name]))
    with commands.scratch() as folder:
        commands.install(footage.models.values(), folder / "models")
        before = processor_ticks()
        trips = round_trips(steps, count, [truth.model for truth in footage.truths], folder)
        worked, stolen = np.subtract(processor_ticks(), before)
    ours, echo = (
        1000 * np.quantile(times, [0.5, 0.99])
        for times in ([trip.seconds for trip in trips], [trip.echo_seconds for trip in trips])
    )
    score = Correctness.of([trip.reports for trip in trips], [footage.truths] * count)
    sweeps = sum(step.features.searched is None for step in steps) / len(steps)
    keypoints = np.median([len(step.features) for step in steps])
    print(
        f"{name}: {count} messages, of {keypoints:.0f} keypoints at the median; {sweeps:.0%} are "
        f"sweeps. A host took away {stolen / (worked + stolen):.0%} of the working time."
    )
    print_table(
        ("ms", "median", "99%", "flags up", *Correctness._fields),
        [
            ("pose_estimator", *ours, sum(trip.flags for trip in trips), *score),
            ("echo", *echo, *"-" * (1 + len(score))),
        ],
    )
    return [
        Target(f"{name}, ms more than the echo, median", ours[0] - echo[0], "<", 10),
        Target(f"{name}, ms more than the echo, 99%", ours[1] - echo[1], "<", 15),
        Target(f"{name}, share of objects right", score.right / score.objects, ">=", 0.99),
    ]

"""Plain parts that had no share in any fit: a real tray, and rendered heaps of machine parts."""

import time

import numpy as np

from benchmarks import registration, surface_matching
from benchmarks.accuracy.fitting import fitted_without
from benchmarks.accuracy.photographs import estimate
from benchmarks.accuracy.shapes import motions_of, score_up_to_symmetry
from benchmarks.datasets import models_of, photographs_of, scenes_of
from benchmarks.options import Options
from benchmarks.parts import heap
from benchmarks.piles import FIRST_SEED
from benchmarks.scoring import Claim
from benchmarks.summary import Tally, print_objects, print_summaries
from benchmarks.tables import Target
from mopg_ros.estimator import Estimator
from mopg_ros.io.scene import read_scene

_HEAPS, _NEAR = 20, 15.0


def run(options: Options) -> list[Target]:
    with fitted_without("tray"):
        fused = _tray(options)
    parts = _heaps(options)
    near = np.mean([o.millimetres <= _NEAR for o in fused if o.truth])
    return [
        Target("tray: views in which it is within 15 mm", near, ">=", 0.6),
        Target("tray: phantoms", sum(o.truth is None for o in fused), "<=", 0),
        Target("heaps: right", parts.right / parts.objects, ">=", 0.7),
        Target("heaps: phantoms", parts.phantoms / parts.objects, "<=", 0.1),
    ]


def _tray(options: Options):
    motions = motions_of("tray", models_of("tray"))
    models, photographs = list(models_of("tray").values()), photographs_of("tray")
    estimator, fused = Estimator(models, options.settings), []
    for frame, photograph in zip(read_scene(scenes_of("tray")[0]), photographs, strict=True):
        found = estimator.update(photograph.features, frame.stamp, frame.T_world_camera)
        truths = [t._replace(pose=frame.T_world_camera @ t.pose) for t in photograph.truths]
        fused += score_up_to_symmetry(list(map(Claim.of, found)), truths, motions)
    if options.listing:
        print_objects([("tray", outcome) for outcome in fused])
    tallies = {"tray, fused": Tally.of(fused)}
    for name, make in _methods(options).items():
        find = make(models)
        alone = [o for p in photographs for o in score_up_to_symmetry(find(p), p.truths, motions)]
        tallies[f"each view alone, {name}"] = Tally.of(alone)
    print_summaries(tallies, {})
    return fused


def _heaps(options: Options) -> Tally:
    heaps, tallies, seconds = [heap(FIRST_SEED + k) for k in range(options.runs or _HEAPS)], {}, {}
    for name, make in _methods(options).items():
        outcomes, start = [], time.perf_counter()
        for photograph, hidden, models in heaps:
            truths = photograph.truths + hidden
            motions = motions_of("", dict(enumerate(models)))
            judged = score_up_to_symmetry(make(models)(photograph), truths, motions)
            outcomes += judged[: len(photograph.truths)] + judged[len(truths) :]
        tallies[name], seconds[name] = (
            Tally.of(outcomes),
            (time.perf_counter() - start) / len(heaps),
        )
    print_summaries(tallies, seconds)
    return tallies["mopg_ros"]


def _methods(options: Options):
    """By name, what makes a function from a photograph to claims, given the models."""

    def ours(models):
        estimator = Estimator(models, options.settings)
        return lambda photograph: estimate(estimator, photograph)

    peers = {"OpenCV": surface_matching, "Open3D": registration} if options.solvers else {}
    if absent := [name for name, module in peers.items() if not module.AVAILABLE]:
        print(f"not installed: the peer from {' and '.join(absent)}")
    return {"mopg_ros": ours} | {
        name: lambda models, module=module: module.Matcher(models).reports
        for name, module in peers.items()
        if module.AVAILABLE
    }

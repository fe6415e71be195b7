"""Real sets with a likelihood that was fitted without them, and rendered piles that no fit has
seen."""

import time
from functools import partial

from benchmarks import surface_matching
from benchmarks.accuracy import calibration
from benchmarks.accuracy.fitting import fitted_without
from benchmarks.accuracy.photographs import estimate
from benchmarks.accuracy.shapes import motions_of, score_up_to_symmetry
from benchmarks.cache import REPOSITORY
from benchmarks.datasets import models_of, photographs_of, plain_models_of
from benchmarks.options import Options
from benchmarks.piles import FIRST_SEED, pile
from benchmarks.scoring import Outcome, score
from benchmarks.summary import Tally, print_objects, print_summaries, share
from benchmarks.tables import Target
from mopg_ros.estimator import Estimator

_PILES, _LISTED = 30, 0.02
_PLOT = REPOSITORY / "docs/images/calibration.png"


def with_print(options: Options) -> list[Target]:
    (hope, ours), (ycbv, more) = (_measure(name, False, options) for name in ("hope", "ycbv"))
    title = "Photographs and piles left out of the fit"
    calibration.show(ours + more, title, _PLOT if options.plot else None)
    return [
        Target("hope: right", hope.right / hope.objects, ">=", 0.9),
        Target("hope: phantoms", hope.phantoms / hope.objects, "<=", 0.02),
        Target("hope: region holds", hope.covered, ">=", 0.9),
        Target("hope: region holds", hope.covered, "<=", 0.99),
        Target("hope: flags", hope.flags / hope.objects, ">=", 0.7),
        Target("hope: wrong flags", share(hope.wrong_flags, hope.flags), "<=", 0.02),
        Target("ycbv: right", ycbv.right / ycbv.objects, ">=", 0.95),
        Target("ycbv: median error, mm", ycbv.millimetres, "<=", 3),
        Target("ycbv: phantoms", ycbv.phantoms, "<=", 0),
        Target("ycbv: region holds", ycbv.covered, ">=", 0.9),
        Target("ycbv: flags", ycbv.flags / ycbv.objects, ">=", 0.75),
        Target("ycbv: wrong flags", share(ycbv.wrong_flags, ycbv.flags), "<=", 0.02),
    ]


def by_shape(options: Options) -> list[Target]:
    ours, outcomes = _measure("ycbv", True, options)
    calibration.show(outcomes, "By shape", None)
    targets = [
        Target("right", ours.right / ours.objects, ">=", 0.7),
        Target("phantoms", ours.phantoms / ours.objects, "<=", 0.1),
        Target("region holds", ours.covered, ">=", 0.85),
        Target("wrong flags", share(ours.wrong_flags, ours.flags), "<=", 0.05),
    ]
    if not surface_matching.AVAILABLE:
        print("no peer: it takes opencv-contrib-python-headless\n")
        return targets
    matcher = surface_matching.Matcher(list(plain_models_of("ycbv").values()))
    photographs, start = photographs_of("ycbv"), time.perf_counter()
    motions = motions_of("ycbv", plain_models_of("ycbv"))
    peer = Tally.of(
        [
            o
            for p in photographs
            for o in score_up_to_symmetry(matcher.reports(p), p.truths, motions)
        ]
    )
    print_summaries({"OpenCV": peer}, {"OpenCV": (time.perf_counter() - start) / len(photographs)})
    return [*targets, Target("right, against OpenCV's", ours.right, ">", peer.right)]


def _measure(dataset: str, plain: bool, options: Options) -> tuple[Tally, list[Outcome]]:
    """The real scenes' totals, and the outcome of every candidate in them and in the piles."""
    models = (plain_models_of if plain else models_of)(dataset)
    estimator = Estimator(list(models.values()), options.settings)
    judge = partial(score_up_to_symmetry, motions=motions_of(dataset, models)) if plain else score
    real, piled, candidates, seconds = [], [], [], 0.0
    with fitted_without(dataset):
        for photograph in (photographs := photographs_of(dataset)):
            start, claims = time.perf_counter(), estimate(estimator, photograph)
            seconds += time.perf_counter() - start
            real += [(photograph.label, o) for o in judge(claims, photograph.truths)]
            candidates += judge(claims, photograph.truths, min_existence=_LISTED)
    for seed in range(FIRST_SEED, FIRST_SEED + (options.runs or _PILES)):
        photograph, hidden = pile(dataset, seed, dataset == "ycbv")
        claims, truths = estimate(estimator, photograph), photograph.truths + hidden
        # A report of an object that is nearly hidden is neither asked for nor a phantom.
        outcomes = judge(claims, truths)
        piled += outcomes[: len(photograph.truths)] + outcomes[len(truths) :]
        candidates += judge(claims, truths, min_existence=_LISTED)
    if options.listing:
        print_objects(real)
    tally = Tally.of([outcome for _, outcome in real])
    print_summaries(
        {dataset: tally, "piles": Tally.of(piled)}, {dataset: seconds / len(photographs)}
    )
    return tally, candidates

"""LM-O, in colour alone: with MegaPose's poses as proposals, and without. The likelihood is fitted
without the images that it judges.
"""

import time
from functools import cache
from unittest.mock import patch

import numpy as np

from benchmarks.accuracy import calibration
from benchmarks.accuracy.examples import all_examples
from benchmarks.accuracy.fitting import fitted, fitted_without
from benchmarks.accuracy.photographs import estimate
from benchmarks.accuracy.shapes import motions_of, score_up_to_symmetry
from benchmarks.datasets import info_of, models_of, photographs_of
from benchmarks.options import Options
from benchmarks.scoring import Claim
from benchmarks.stored_estimates import megapose
from benchmarks.summary import Tally, print_summaries, share
from benchmarks.tables import Target, print_table
from mopg_ros.estimator import Estimator, Features, Proposal
from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.geometry.poses import transformed

_FOLDS, _OURS, _UNSCORED = 3, "mopg_ros", "without the scores"


def in_colour(options: Options) -> list[Target]:
    estimator, photographs = (
        Estimator(list(_models().values()), options.settings),
        photographs_of("lmo"),
    )
    estimator.threads, photographs = 2, photographs[:: len(photographs) // (options.runs or 60)]
    with fitted_without("lmo"):
        start = time.perf_counter()
        tally = Tally.of([o for p in photographs for o in _score(estimate(estimator, p), p, 0.5)])
    print_summaries({_OURS: tally}, {_OURS: (time.perf_counter() - start) / len(photographs)})
    return [Target("right", tally.right / tally.objects, ">=", 0.3)]


def run(options: Options) -> list[Target]:
    """No other set has proposals, so that term of the likelihood must come from this one."""
    photographs, given, examples = photographs_of("lmo"), megapose("lmo"), all_examples()
    estimator, ours = Estimator(list(_models().values()), options.settings), {}
    start = time.perf_counter()
    for fold in np.array_split(np.arange(len(photographs)), _FOLDS):
        labels = {photographs[k].label for k in fold}
        others = [e for e in examples if e.dataset != "lmo" or e.image not in labels]
        with patch.multiple(tuning, **fitted(others)):
            for name in (_OURS, _UNSCORED)[: options.runs]:
                ours.setdefault(name, []).extend(
                    _checked(estimator, photographs[k], given, name == _OURS) for k in fold
                )
    seconds = (time.perf_counter() - start) / len(photographs) / len(ours)
    return _judged(photographs, ours, [given[p.label] for p in photographs], seconds)


def _checked(estimator: Estimator, photograph, given: dict, with_scores: bool) -> list[Claim]:
    """The image is not searched, so that only the proposals are judged."""
    claims, features = given[photograph.label], photograph.features
    proposals = [Proposal(c.model, c.pose, c.existence if with_scores else 1.0) for c in claims]
    estimator.reset()
    estimator.update(Features.of_picture(features.camera, features.picture), 0.0)
    return list(map(Claim.of, estimator.propose(proposals, 0.0)))


def _judged(photographs, runs, theirs, seconds: float) -> list[Target]:
    def outcomes(claims, least: float):
        return [
            o for p, own in zip(photographs, claims, strict=True) for o in _score(own, p, least)
        ]

    def reports(tally: Tally) -> int:
        return tally.found + tally.phantoms

    tallies = {name: Tally.of(outcomes(claims, 0.5)) for name, claims in runs.items()}
    mine, ours = tallies[_OURS], runs[_OURS]
    tallies["MegaPose, all"] = whole = Tally.of(outcomes(theirs, 0.0))
    scores = sorted((claim.existence for own in theirs for claim in own), reverse=True)
    tallies["its as many best"] = Tally.of(outcomes(theirs, scores[reports(mine) - 1]))
    print_summaries(tallies, {_OURS: seconds})
    calibration.show(outcomes(ours, 0.02), "Proposals", None)
    recalls = [_recall_by_mssd(photographs, claims) for claims in (ours, theirs)]
    print_table(("", "mopg_ros", "MegaPose"), [("recall by MSSD", *recalls)])
    return [
        Target("right reports, of the right proposals", mine.right / whole.right, ">=", 0.8),
        Target("reports that are right", mine.right / reports(mine), ">=", 0.9),
        Target("wrong flags", share(mine.wrong_flags, mine.flags), "<=", 0.05),
        Target("recall by MSSD", recalls[0], ">=", recalls[1]),
    ]


@cache
def _models():
    return {model.name: model for model in models_of("lmo").values()}


def _symmetries(model: str):
    return motions_of("lmo", models_of("lmo"))[model]


def _score(claims, photograph, least: float):
    motions = motions_of("lmo", models_of("lmo"))
    return score_up_to_symmetry(claims, photograph.truths, motions, least)


def _recall_by_mssd(photographs, claims) -> float:
    """As BOP's: by the highest score for each object, at 5% to 50% of its diameter."""
    errors = []
    for photograph, own in zip(photographs, claims, strict=True):
        for truth in photograph.truths:
            best = max(
                (c for c in own if c.model == truth.model), key=lambda c: c.existence, default=None
            )
            points = _models()[truth.model].surface.points[::20].astype(float)
            gaps = [
                np.linalg.norm(
                    transformed(best.pose, points) - transformed(pose, points), axis=1
                ).max()
                for pose in (truth.pose @ _symmetries(truth.model) if best else [])
            ]
            errors.append(
                1e3 * min(gaps, default=np.inf) / info_of("lmo")[int(truth.model[4:])]["diameter"]
            )
    return float(np.mean(np.array(errors)[:, None] < np.linspace(0.05, 0.5, 10)))

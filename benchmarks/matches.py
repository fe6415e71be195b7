"""The time from the hope photographs' matches to poses, beside PoseLib on the same matches."""

from dataclasses import replace
from functools import partial

import numpy as np

from benchmarks.datasets import models_of, photographs_of
from benchmarks.options import Options
from benchmarks.peers import PEERS, solver_reports
from benchmarks.scoring import Report, heaviest_pose
from benchmarks.summary import Correctness
from benchmarks.tables import Target, print_table
from benchmarks.timing import timed
from mopg_ros.estimator import Estimator, Features

_IMAGES = 5
_OURS, _PLAIN = "mopg_ros", "PoseLib"
_RANKED = PEERS["PoseLib"]
_PEERS = {
    _PLAIN: _RANKED._replace(solve=partial(_RANKED.solve, progressive_sampling=False)),
    "PoseLib, progressive": _RANKED,
}


def run(options: Options) -> list[Target]:
    estimator = Estimator(list(models_of("hope").values()), options.settings)
    estimator.warm_up()
    photographs = photographs_of("hope")
    photographs = photographs[:: max(len(photographs) // (options.runs or _IMAGES), 1)]
    trials = [_trial(estimator, photograph.features) for photograph in photographs]
    times, scores = {}, {}
    for name in trials[0]:
        milliseconds, reports = zip(*(trial[name] for trial in trials), strict=True)
        times[name] = float(np.mean(milliseconds))
        scores[name] = Correctness.of(reports, [photograph.truths for photograph in photographs])
    print_table(
        (f"{len(photographs)} images", "ms an image", "over ours", *Correctness._fields),
        [(name, ms, ms / times[_OURS], *scores[name]) for name, ms in times.items()],
    )
    return [
        Target("times PoseLib's speed", times[_PLAIN] / times[_OURS], ">=", 20),
        Target("as many right as PoseLib", scores[_OURS].right, ">=", scores[_PLAIN].right),
    ]


def _trial(estimator: Estimator, features: Features) -> dict[str, tuple[float, list[Report]]]:
    """Without descriptors, so that the estimator cannot match again."""
    matches = estimator.match(features)
    given = replace(features, descriptors=None, matches=matches)
    milliseconds, sightings = timed(partial(estimator.observe, given))
    ours = [Report.at(s.model, s.existence, heaviest_pose(s.mixture)) for s in sightings]
    return {_OURS: (milliseconds, ours)} | {
        name: timed(partial(solver_reports, peer, estimator.models, given, matches))
        for name, peer in _PEERS.items()
    }

"""Simulated episodes: how often a raised flag fails, and whether the probabilities are honest."""

from collections import defaultdict
from dataclasses import replace
from typing import NamedTuple

from benchmarks.accuracy import calibration
from benchmarks.accuracy.scenarios import Episode, episode, items
from benchmarks.options import Options
from benchmarks.scoring import REPORTED_EXISTENCE, Claim, Outcome, Truth, score
from benchmarks.summary import Tally, print_objects, print_summaries, share
from benchmarks.tables import Target
from mopg_ros.estimator import Estimator

_EPISODES = 1000
_FAILURE_PROBABILITIES = (0.05, 0.01)


class Played(NamedTuple):
    grasps: list[Outcome]
    """Each object at the moment its flag first rose, which is when a robot would act."""
    final: list[Outcome]
    doubts: list[Outcome]
    """The beliefs at the end that were too unlikely to be reported."""


def run(options: Options) -> list[Target]:
    count, models = options.runs or _EPISODES, [item.model for item in items()]
    estimators = {
        allowed: Estimator(models, replace(options.settings, failure_probability=allowed))
        for allowed in _FAILURE_PROBABILITIES
    }
    played: dict[float, list[Played]] = defaultdict(list)
    groups: dict[str, list[Outcome]] = defaultdict(list)
    faults = []
    for seed in range(count):
        given = episode(seed)
        for allowed, estimator in estimators.items():
            played[allowed].append(play(estimator, given))
        usual = played[_FAILURE_PROBABILITIES[0]][-1]
        for group in _groups(given):
            groups[group] += usual.final
        faults += [(f"{seed} {given.kind}", outcome) for outcome in _faults(usual)]
    if options.listing:
        print_objects(faults)
    print_summaries({f"at the end, {name}": Tally.of(groups[name]) for name in sorted(groups)}, {})
    beliefs = [
        o for result in played[_FAILURE_PROBABILITIES[0]] for o in result.final + result.doubts
    ]
    calibration.show(beliefs, "At the episodes' end", None)
    targets = [Target("episodes", count, ">=", _EPISODES)]
    for allowed, results in played.items():
        grasps = Tally.of([outcome for result in results for outcome in result.grasps])
        what = f"first flags that fail at ε = {allowed} ({grasps.wrong_flags} of {grasps.flags})"
        targets.append(Target(what, share(grasps.wrong_flags, grasps.flags), "<=", allowed))
    return targets


def play(estimator: Estimator, given: Episode) -> Played:
    estimator.reset()
    grasps: dict[tuple[str, int], Outcome] = {}
    for image in given.images:
        reports = {(e.model, e.id): Claim.of(e) for e in estimator.update(*image)}
        outcomes = score(reports.values(), given.truths)
        for key, report in reports.items():
            for outcome in outcomes:
                if outcome.report is report and outcome.flag:
                    grasps.setdefault(key, outcome)
    missed: list[Truth] = [o.truth for o in outcomes if o.truth and not o.found]
    doubts = [report for report in reports.values() if report.existence < REPORTED_EXISTENCE]
    return Played(list(grasps.values()), outcomes, score(doubts, missed, min_existence=0))


def _groups(given: Episode) -> list[str]:
    cap = given.conditions.max_features
    features = "any number of" if cap is None else "2 or 3" if cap <= 3 else "5 to 25"
    return ["all", f"of {given.kind}", f"with {features} features"]


def _faults(result: Played) -> list[Outcome]:
    misled = [o for o in result.final if o.report and not o.covered and not o.flag]
    return [outcome for outcome in result.grasps if not outcome.grasp_holds] + misled

"""Totals over scored objects, and a line for each."""

from collections.abc import Iterable, Sequence
from typing import NamedTuple

import numpy as np

from benchmarks.scoring import Claim, Outcome, Truth, pose_error, score
from benchmarks.tables import print_table


class Tally(NamedTuple):
    """A figure with nothing to be measured on is NaN, which meets no target."""

    objects: int
    found: int
    right: int
    phantoms: int
    degrees: float
    """The median over the right poses, as is `millimetres`."""
    millimetres: float
    covered: float
    """The share of the objects found whose 95% region holds the truth."""
    mahalanobis: float
    """The median squared error of the objects found."""
    flags: int
    wrong_flags: int
    right_and_flagged: int

    @classmethod
    def of(cls, outcomes: Sequence[Outcome]) -> "Tally":
        found = [outcome for outcome in outcomes if outcome.found]
        right = [outcome for outcome in found if outcome.right]
        return cls(
            objects=sum(outcome.truth is not None for outcome in outcomes),
            found=len(found),
            right=len(right),
            phantoms=sum(outcome.truth is None for outcome in outcomes),
            degrees=median([outcome.degrees for outcome in right]),
            millimetres=median([outcome.millimetres for outcome in right]),
            covered=share(sum(outcome.covered for outcome in found), len(found)),
            mahalanobis=median([outcome.mahalanobis for outcome in found]),
            flags=sum(outcome.flag for outcome in outcomes),
            wrong_flags=sum(outcome.flag and not outcome.grasp_holds for outcome in outcomes),
            right_and_flagged=sum(outcome.flag for outcome in right),
        )


class Correctness(NamedTuple):
    """The part of a summary that stands beside a time."""

    objects: int
    right: int
    phantoms: int
    deg: float
    mm: float

    @classmethod
    def of(
        cls, reports: Iterable[Iterable[Claim]], truths: Iterable[Sequence[Truth]]
    ) -> "Correctness":
        """Given the reports and the truths of each image."""
        total = Tally.of([o for pair in zip(reports, truths, strict=True) for o in score(*pair)])
        return cls(total.objects, total.right, total.phantoms, total.degrees, total.millimetres)


def median(values: Sequence[float]) -> float:
    return float(np.median(values)) if len(values) else np.nan


def share(count: int, total: int) -> float:
    return count / total if total else np.nan


def print_summaries(summaries: dict[str, Tally], seconds: dict[str, float]) -> None:
    """One line for each method."""
    header = ("", "objects", "found", "right", "phantoms", "deg", "mm", "covered", "Mahal.²")
    print_table(
        (*header, "flags", "wrong", "s/image"),
        [(name, *s[:-1], seconds.get(name, np.nan)) for name, s in summaries.items()],
    )


def print_objects(outcomes: Sequence[tuple[str, Outcome]]) -> None:
    """One line for each labelled outcome. dz is the truth's z less the reported one."""
    header = ("", "model", "verdict", "exists", "modes", "weight", "deg", "mm", "dz mm")
    print_table(
        (*header, "Mahal.²", "P(grasp)", "flag"),
        [(label, *_describe(outcome)) for label, outcome in outcomes],
    )


def _describe(outcome: Outcome) -> tuple[object, ...]:
    report, truth = outcome.report, outcome.truth
    if report is None:
        assert truth is not None
        return truth.model, "missed", *[np.nan] * 8, ""
    verdict = "phantom" if truth is None else "right" if outcome.right else "wrong"
    dz = np.nan if truth is None else 1000 * pose_error(report.pose, truth.pose)[2]
    flag = ("up" if outcome.grasp_holds else "WRONG") if outcome.flag else ""
    belief = (report.existence, len(report.weights), report.weights.max())
    errors = (outcome.degrees, outcome.millimetres, dz, outcome.mahalanobis)
    return report.model, verdict, *belief, *errors, report.command.probability, flag

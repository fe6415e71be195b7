"""Whether probabilities mean what they say: predictions in bins, against what happened."""

from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.stats import binomtest

from benchmarks.scoring import Outcome
from benchmarks.tables import print_table

_EDGES = (0.05, 0.2, 0.5, 0.8, 0.95, 0.99)


class Bin(NamedTuple):
    cases: int
    predicted: float
    observed: float
    low: float
    """With `high`, the 95% confidence interval of `observed`."""
    high: float


def binned(predictions: Sequence[tuple[float, bool]]) -> list[Bin]:
    """From pairs of a probability and whether the event happened. Empty bins are left out."""
    chances, happened = np.reshape(predictions, (-1, 2)).T
    numbers, bins = np.digitize(chances, _EDGES), []
    for number in np.unique(numbers):
        inside = numbers == number
        test = binomtest(int(happened[inside].sum()), int(inside.sum()))
        bins.append(Bin(test.n, chances[inside].mean(), test.statistic, *test.proportion_ci()))
    return bins


def plot(curves: dict[str, list[Bin]], title: str, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.5 * len(curves), 4.6), layout="constrained")
    figure.suptitle(title)
    for axes, (name, bins) in zip(figure.subplots(1, len(curves)), curves.items(), strict=True):
        _, predicted, observed, low, high = np.reshape(bins, (-1, 5)).T
        axes.plot([0, 1], [0, 1], "--", color="grey", label="exact; above it is cautious")
        spans = [observed - low, high - observed]
        axes.errorbar(
            predicted, observed, spans, fmt="o", capsize=3, label="measured, with 95% interval"
        )
        axes.set(title=name, xlabel="predicted probability", ylabel="observed share")
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=2)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path, dpi=100)


def show(outcomes: Sequence[Outcome], title: str, path: Path | None) -> None:
    """Print both probabilities of all that was reported, and plot them if there is a path."""
    reported = [outcome for outcome in outcomes if outcome.report]
    curves = {
        "The grasp succeeds": binned(
            [(o.report.command.probability, o.grasp_holds) for o in reported]
        ),
        "The object exists": binned([(o.report.existence, o.found) for o in reported]),
    }
    print_table(
        (title, *Bin._fields), [(name, *row) for name, bins in curves.items() for row in bins]
    )
    if path:
        plot(curves, title, path)

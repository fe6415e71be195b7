"""Where the results of a scene or a bag go: records, a progress bar and the closing table."""

from __future__ import annotations

import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mopg_ros.cli._terminal import progress, table
from mopg_ros.estimator.estimates import ObjectEstimate
from mopg_ros.io.files import atomic_write
from mopg_ros.io.records import ImageResult, record_line

if TYPE_CHECKING:
    from mopg_ros.estimator import Estimator

_STANDARD_OUTPUT = ("-", "/dev/stdout")
_HEADINGS = ("model", "images", "graspable", "copies", "last position (m)", "sigma", "last grasp")


def consume(
    results: Iterable[ImageResult],
    total: int | None,
    estimator: Estimator,
    jsonl: str | None,
    observers: Sequence[Callable[[ImageResult], object]] = (),
) -> None:
    """Stream results to the records file and to each observer, then print the table."""
    summary = _Summary(estimator.models)
    with ExitStack() as files:
        records = sys.stdout.buffer if jsonl in _STANDARD_OUTPUT else None
        if jsonl and records is None:
            records = files.enter_context(atomic_write(jsonl))
        for result in progress(results, "estimating", total):
            if records is not None:
                records.write(record_line(result))
                records.flush()
            for observe in (summary.add, *observers):
                observe(result)
    text = summary.text(estimator.ignored_images)
    print(text, file=sys.stderr if jsonl in _STANDARD_OUTPUT else sys.stdout)


@dataclass
class _Tally:
    images: int = 0
    graspable: int = 0
    copies: int = 0
    latest: ObjectEstimate | None = None

    def add(self, copies: list[ObjectEstimate]) -> None:
        if copies:
            self.images += 1
            self.graspable += any(found.grasp.feasible for found in copies)
            self.copies = max(self.copies, len(copies))
            self.latest = max(copies, key=lambda found: found.grasp.probability)

    def cells(self) -> list[str]:
        counts = [str(self.images), str(self.graspable), str(self.copies)]
        if self.latest is None:
            return [*counts, "-", "-", "not found"]
        _, positions, covariances = self.latest.mixture.pose_covariances()
        metres, radians = (
            np.sqrt(np.linalg.eigvalsh(covariances[0][block, block])[-1])
            for block in (np.s_[:3], np.s_[3:])
        )
        grasp = self.latest.grasp
        return [
            *counts,
            " ".join(f"{value:6.3f}" for value in positions[0]),
            f"{metres * 1e3:.1f} mm {np.degrees(radians):.1f} deg",
            f"{grasp.probability:.2f} {'feasible' if grasp.feasible else grasp.reason}",
        ]


class _Summary:
    """A row per model, however long the run."""

    def __init__(self, models: Iterable[str]) -> None:
        self._tallies = {name: _Tally() for name in models}
        self._images, self._frame = 0, "fixed"

    def add(self, result: ImageResult) -> None:
        self._images, self._frame = self._images + 1, result.frame
        for name, tally in self._tallies.items():
            tally.add([found for found in result.objects if found.reported and found.model == name])

    def text(self, ignored: int) -> str:
        rows = [[name, *tally.cells()] for name, tally in self._tallies.items()]
        closing = f"{self._images} image{'s' * (self._images != 1)}, in the {self._frame} frame"
        if ignored:
            closing += f"; {ignored} ignored for a late or repeated stamp"
        return f"{table([_HEADINGS, *rows])}\n{closing}"

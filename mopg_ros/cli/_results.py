"""Where the results of a scene or a bag go: records, a report, a comparison and the table."""

import math
import sys
from argparse import Namespace
from collections.abc import Iterable
from contextlib import ExitStack
from pathlib import Path

from mopg_ros.cli._options import STANDARD_OUTPUT
from mopg_ros.cli._summary import Summary
from mopg_ros.estimator import Estimator
from mopg_ros.io.comparison import Comparison, Tolerance
from mopg_ros.io.files import atomic_write
from mopg_ros.io.records import ImageResult, record_line
from mopg_ros.io.terminal import progress, say, table
from mopg_ros.report.film import Film
from mopg_ros.report.page import ReportPage

_DIFFERS = 1


def consume(
    results: Iterable[ImageResult],
    total: int,
    estimator: Estimator,
    arguments: Namespace,
    source: Path,
    film: Film | None = None,
) -> int:
    """Stream results to all that the arguments ask for, print the table, and give the status."""
    summary = Summary(estimator.models)
    report = ReportPage(estimator.models) if arguments.report else None
    comparison = Comparison(arguments.expect, _tolerance(arguments)) if arguments.expect else None
    piped = arguments.jsonl in STANDARD_OUTPUT
    with ExitStack() as files:
        records = sys.stdout.buffer if piped else None
        if arguments.jsonl and not piped:
            records = files.enter_context(atomic_write(arguments.jsonl))
        for result in progress(results, "estimating", total):
            if records is not None:
                records.write(record_line(result))
                records.flush()
            for observer in (summary, report, comparison, film):
                if observer:
                    observer.add(result)
    if film:
        film.save()
    rows, closing = summary.rows(), summary.closing(estimator.ignored_images)
    notices = summary.notices(estimator.camera_checks())
    print(
        table(rows),
        closing,
        *notices,
        sep="\n",
        file=sys.stderr if piped else sys.stdout,
        flush=True,
    )
    if report:
        needed = 1 - estimator.settings.failure_probability
        report.save(arguments.report, source.resolve().name, closing, rows, needed, notices)
    if comparison is None:
        return 0
    verdict = comparison.verdict()
    say(verdict or f"results match {arguments.expect}")
    return _DIFFERS if verdict else 0


def _tolerance(arguments: Namespace) -> Tolerance:
    metres, radians = arguments.tolerance_mm / 1e3, math.radians(arguments.tolerance_deg)
    return Tolerance(metres, radians, arguments.tolerance_probability)

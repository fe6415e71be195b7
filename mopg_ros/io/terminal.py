"""Progress bars, warnings and tables."""

import re
import sys
import time
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence, Sized
from typing import TypeVar

_Item = TypeVar("_Item")
_SECONDS_BETWEEN_LINES = 5.0
_MOST_WARNINGS = 50


def progress(steps: Iterable[_Item], label: str, total: int | None = None) -> Iterator[_Item]:
    """Show on standard error how far the steps have got: a bar, or in a log, a line at times."""
    total = len(steps) if isinstance(steps, Sized) else total
    if sys.stderr.isatty():
        from tqdm import tqdm

        with tqdm(steps, label, total, leave=False) as bar:
            yield from bar
        return
    last_line = time.monotonic()
    for done, step in enumerate(steps):
        if time.monotonic() - last_line > _SECONDS_BETWEEN_LINES:
            last_line = time.monotonic()
            print(f"{label}: {done}" + (f" of {total}" if total else ""), file=sys.stderr)
        yield step


class Warnings:
    """Prints each kind of problem when it first occurs, and at the end how often it did."""

    def __init__(self) -> None:
        self._counts: Counter[str] = Counter()
        self._examples: dict[str, str] = {}

    def add(self, problem: str) -> None:
        kind = re.sub(r"\d+\.\d+", "", problem)
        if kind not in self._examples and len(self._examples) < _MOST_WARNINGS:
            self._examples[kind] = problem
            warn(problem)
        self._counts[kind if kind in self._examples else ""] += 1

    def close(self) -> None:
        for kind, problem in self._examples.items():
            if self._counts[kind] > 1:
                say(f"warning, {self._counts[kind]} times in all: {problem}")
        if self._counts[""]:
            say(f"{self._counts['']} more warnings are not shown")


def printable(text: str) -> str:
    """One line, in which control characters from a user's file cannot act on the terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in " ".join(text.splitlines()))


def say(text: str) -> None:
    """Write a line on standard error, above any progress bar."""
    line = printable(text)
    if sys.stderr.isatty():
        from tqdm import tqdm

        tqdm.write(f"mopg: {line}", sys.stderr)
    else:
        print(f"mopg: {line}", file=sys.stderr)


def warn(problem: str) -> None:
    say(f"warning: {problem}")


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

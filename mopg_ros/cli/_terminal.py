"""Progress bars and tables."""

import sys
import time
from collections.abc import Iterable, Iterator, Sequence, Sized
from typing import TypeVar

_Step = TypeVar("_Step")
_SECONDS_BETWEEN_LINES = 5.0


def progress(steps: Iterable[_Step], label: str, total: int | None = None) -> Iterator[_Step]:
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


def table(rows: Sequence[Sequence[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)

"""Targets, and the plain tables that show them."""

import math
import operator
from collections.abc import Iterable, Sequence
from typing import NamedTuple

_RELATIONS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


class Target(NamedTuple):
    what: str
    measured: float
    relation: str
    limit: float

    @property
    def met(self) -> bool:
        return bool(_RELATIONS[self.relation](self.measured, self.limit))


def print_targets(targets: Iterable[Target]) -> None:
    print_table(
        ("", "target", "measured", ""),
        [
            (t.what, f"{t.relation} {_cell(t.limit)}", t.measured, "met" if t.met else "MISSED")
            for t in targets
        ],
    )


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    lines = [[_cell(value) for value in row] for row in (header, *rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for label, *cells in lines:
        print(label.ljust(widths[0]), *map(str.rjust, cells, widths[1:]), sep="  ")
    print(flush=True)


def _cell(value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    if math.isnan(value):
        return "-"
    return f"{value:.0f}" if 100 <= abs(value) < 1e7 else f"{value:.3g}"

"""How good the mixture's approximations are: against particles, each other, and other families."""

from pathlib import Path

from benchmarks.open_questions import particles, reductions, rotations
from benchmarks.options import Options
from benchmarks.tables import Target

_PICTURE = Path(__file__).parents[2] / "docs" / "images" / "particles.png"


def run(options: Options) -> list[Target]:
    return [
        *particles.run(_PICTURE if options.plot else None),
        *reductions.run(options.runs or 3),
        *rotations.run(),
    ]

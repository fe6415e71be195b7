"""The units of users' files and of stamps."""

from mopg_ros._common import InputError

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001, "in": 0.0254}
MILLIMETRE = METRES_PER_UNIT["mm"]
NANOSECONDS = 10**9
"""In a second."""


def metres_per(units: str) -> float:
    if units not in METRES_PER_UNIT:
        raise InputError(f"units must be one of {', '.join(METRES_PER_UNIT)}, not {units!r:.40}")
    return METRES_PER_UNIT[units]

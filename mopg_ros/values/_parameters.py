"""Parameters that are defined once, for the nodes, the YAML file, the command and the docs."""

import math
from dataclasses import dataclass, field, fields
from typing import Any

from mopg_ros._common import InputError


def parameter(
    default: Any,
    meaning: str,
    *,
    unit: str = "",
    limits: tuple[float, float] | None = None,
    live: bool = True,
) -> Any:
    """A field of a `Parameters` class. A `live` one may change while a node runs."""
    about = {"meaning": meaning, "unit": unit, "limits": limits, "live": live}
    return field(default=default, metadata=about)


def threads_parameter() -> Any:
    meaning = "Most threads that this node computes on; `mopg` obeys the detector's."
    return parameter(2, meaning, limits=(1, 256))


@dataclass(frozen=True, kw_only=True)
class Parameters:
    """Checks each field against the type of its default, and against its limits."""

    def __post_init__(self) -> None:
        for definition in fields(self):
            name, value, kind = definition.name, getattr(self, definition.name), definition.default
            allowed = (int, float) if isinstance(kind, float) else type(kind)
            if not isinstance(value, allowed) or isinstance(value, bool) != isinstance(kind, bool):
                raise InputError(f"{name} must be of type {type(kind).__name__}, not {value!r}")
            low, high = definition.metadata["limits"] or (-math.inf, math.inf)
            if isinstance(value, int | float) and not low <= value <= high:
                raise InputError(f"{name} must lie between {low} and {high}, not {value}")
            if isinstance(kind, float) and isinstance(value, int):
                object.__setattr__(self, name, float(value))

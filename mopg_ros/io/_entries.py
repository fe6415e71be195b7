"""Checking the values of a YAML or JSON file, with errors that name the key."""

import re
import unicodedata
from collections.abc import Collection
from typing import Any

import numpy as np

from mopg_ros._common import Array, InputError, nearest_word
from mopg_ros.geometry import quaternion


def as_entries(value: object, kind: str, known: Collection[str] | None = None) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise InputError(f"expected entries of the form '{kind}: ...', not {value!r:.80}")
    mapping = {composed_text(key): item for key, item in value.items()}
    for key in mapping:
        if known is not None and key not in known:
            refuse_near_miss(key, kind, known, likeness=0.0)
            raise InputError(f"unknown {kind} {key!r:.80}")
    return mapping


def composed_text(name: object) -> str:
    """Editors and file systems compose accents in different ways."""
    return unicodedata.normalize("NFC", str(name))


def refuse_near_miss(name: str, kind: str, known: Collection[str], likeness: float = 0.8) -> None:
    nearest = nearest_word(name, known, likeness)
    # Names that differ only in their numbers are neighbours in a data set, not slips.
    if nearest and not (likeness and re.sub(r"\d", "", name) == re.sub(r"\d", "", nearest)):
        raise InputError(f"unknown {kind} {name!r:.80}; the nearest is {nearest!r}")


def is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e100


def as_numbers(name: str, value: object, count: int) -> Array:
    if not (isinstance(value, list) and len(value) == count and all(map(is_number, value))):
        found = "; it is missing" if value is None else f", not {value!r:.80}"
        raise InputError(f"{name} must be a list of {count} numbers{found}")
    return np.array(value, float)


def as_orientation(values: dict[str, Any]) -> Array:
    """The quaternion of the key rpy_deg or orientation_xyzw; no turn without either."""
    if "orientation_xyzw" in values:
        if "rpy_deg" in values:
            raise InputError("give rpy_deg or orientation_xyzw, not both")
        return as_numbers("orientation_xyzw", values["orientation_xyzw"], 4)
    angles = np.radians(as_numbers("rpy_deg", values.get("rpy_deg", [0, 0, 0]), 3))
    roll, pitch, yaw = quaternion.from_rotation_vector(np.diag(angles))
    return quaternion.multiply(yaw, quaternion.multiply(pitch, roll))

"""Users' grasps and symmetries, attached to the models that they name.

docs/uncertainty.md describes both files.
"""

import math
import os
import re
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mopg_ros._common import Array, InputError, inside_of
from mopg_ros.geometry.units import MILLIMETRE
from mopg_ros.io._entries import (
    as_entries,
    as_numbers,
    as_orientation,
    composed_text,
    is_number,
    refuse_near_miss,
)
from mopg_ros.io.files import atomic_write, read_json, read_yaml
from mopg_ros.values import DEFAULT_TOLERANCE, Grasp, ObjectModel, Symmetries, check_name

MAX_GRASPS = 64
_SYMMETRY_KEYS = ("symmetries_discrete", "symmetries_continuous")


def configure_models(
    models: Iterable[ObjectModel], grasps_path: str, symmetries_path: str
) -> list[ObjectModel]:
    """The models with the grasps and symmetries of two files. An empty path means no file."""
    result = list(models)
    if grasps_path:
        document = read_yaml(os.path.expanduser(grasps_path))
        with inside_of(grasps_path):
            result = _with_grasps(result, document)
    if symmetries_path:
        document = read_json(os.path.expanduser(symmetries_path))
        with inside_of(symmetries_path):
            result = _with_symmetries(result, document)
    return result


def with_own_grasps(model: ObjectModel, path: Path) -> ObjectModel:
    """With its grasps from a file that may have other models' too."""
    document, name = read_yaml(path), composed_text(model.name)
    with inside_of(str(path)):
        if name not in (entries := as_entries(document, "model")):
            raise InputError(f"it has no grasps for {name!r}")
        return replace(model, grasps=_grasps(model, entries[name]))


def save_grasps(name: str, grasps: Iterable[Grasp], path: Path) -> None:
    """Write a grasp file for the model of that name."""

    def widths(values: Array, digits: int) -> list[object]:
        return ["free" if value == math.inf else round(value, digits) for value in values.tolist()]

    entries = {
        grasp.name: {
            "position": grasp.position.round(5).tolist(),
            "orientation_xyzw": grasp.orientation.round(5).tolist(),
            "tolerance": {
                "position": widths(grasp.tolerance[:3], 4),
                "rotation_deg": widths(np.degrees(grasp.tolerance[3:]), 1),
            },
        }
        for grasp in grasps
    }
    text = yaml.safe_dump(
        {name: entries}, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    with atomic_write(path) as file:
        file.write(text.encode())


def _with_grasps(models: list[ObjectModel], document: object) -> list[ObjectModel]:
    names = [composed_text(model.name) for model in models]
    if document is None:
        raise InputError("the file is empty; for the default grasps, name no file")
    entries = as_entries(document, "model", names)
    return [
        replace(model, grasps=_grasps(model, entries[name])) if name in entries else model
        for name, model in zip(names, models, strict=True)
    ]


def _grasps(model: ObjectModel, entry: object) -> tuple[Grasp, ...]:
    grasps = []
    with inside_of(model.name):
        named = as_entries(entry, "grasp name")
        if not 0 < len(named) <= MAX_GRASPS:
            raise InputError(f"a model takes 1 to {MAX_GRASPS} grasps, not {len(named)}")
        for name, values in named.items():
            check_name(name, of="grasp")
            with inside_of(f"grasp {name!r}"):
                parts = _grasp_parts(model, values)
            grasps.append(Grasp(name, *parts))
    return tuple(grasps)


def _grasp_parts(model: ObjectModel, entry: object) -> tuple[Array, Array, Array]:
    values = as_entries(entry, "key", ("position", "rpy_deg", "orientation_xyzw", "tolerance"))
    position = as_numbers("position", values.get("position"), 3)
    if math.dist(position, model.centre) > 2 * model.diameter + 0.3:
        raise InputError(f"position {position.tolist()} is far from the object; is it in metres?")
    with inside_of("tolerance"):
        limits = as_entries(values.get("tolerance", {}), "key", ("position", "rotation_deg"))
        tolerance = np.array(DEFAULT_TOLERANCE)
        if "position" in limits:
            tolerance[:3] = _half_widths("position", limits["position"], 1.0, "metres")
        if "rotation_deg" in limits:
            degrees = _half_widths("rotation_deg", limits["rotation_deg"], 180.0, "degrees")
            tolerance[3:] = np.radians(degrees)
    return position, as_orientation(values), tolerance


def _half_widths(name: str, value: object, limit: float, unit: str) -> list[float]:
    widths: list[Any] = value if isinstance(value, list) else [value] * 3
    free = [str(width).lower() in ("free", "inf") for width in widths]
    limited = [width for width, is_free in zip(widths, free, strict=True) if not is_free]
    if len(widths) != 3 or not all(is_number(width) and 0 < width < limit for width in limited):
        raise InputError(
            f"{name} takes one value or three, each 'free' or above 0 and below {limit:g} "
            f"(in {unit}), not {value!r:.80}"
        )
    return [math.inf if is_free else width for width, is_free in zip(widths, free, strict=True)]


def _with_symmetries(models: list[ObjectModel], document: object) -> list[ObjectModel]:
    """A data set's file lists more objects than a robot loads, so spare entries are allowed."""
    entries = {}
    for key, entry in as_entries(document, "model").items():
        with inside_of(f"entry {key!r}"):
            entries[key] = as_entries(entry, "key")
    keys = [_entry_for(composed_text(model.name), entries) for model in models]
    unmatched = [model.name for model, key in zip(models, keys, strict=True) if key is None]
    for key, entry in entries.items():
        if key not in keys:
            refuse_near_miss(composed_text(entry.get("name", key)), "model", unmatched)
    if entries and models and not any(keys):
        names = ", ".join(repr(model.name) for model in models[:8])
        raise InputError(f"no entry's key, name or id matches a model; the models are {names}")
    return [
        model if key is None else replace(model, symmetries=_symmetries(key, entries[key]))
        for model, key in zip(models, keys, strict=True)
    ]


def _entry_for(name: str, entries: dict[str, dict[str, Any]]) -> str | None:
    if name in entries:
        return name
    number = re.fullmatch(r"(?:obj[_-]?)?0*(\d+)", name, re.IGNORECASE)
    keys = [
        key for key, entry in entries.items() if composed_text(entry.get("name", "")) == name
    ] or [key for key in entries if number and re.fullmatch(f"0*{number[1]}", key)]
    if len(keys) > 1:
        raise InputError(f"entries {keys[0]!r} and {keys[1]!r} both describe the model {name!r}")
    return keys[0] if keys else None


def _symmetries(key: str, entry: dict[str, Any]) -> Symmetries:
    with inside_of(f"entry {key!r}"):
        for name in entry:
            if name not in _SYMMETRY_KEYS:
                refuse_near_miss(name, "key", _SYMMETRY_KEYS, likeness=0.6)
            elif not isinstance(entry[name], list):
                raise InputError(f"{name} must be a list")
        matrices, axes = (entry.get(name, []) for name in _SYMMETRY_KEYS)
        return Symmetries(
            np.reshape([_motion(matrix) for matrix in matrices], (-1, 4, 4)),
            np.reshape([_axis(axis) for axis in axes], (-1, 2, 3)),
        )


def _motion(value: object) -> Array:
    if isinstance(value, list) and all(isinstance(row, list) for row in value):
        value = [number for row in value for number in row]
    matrix = as_numbers("each of symmetries_discrete", value, 16).reshape(4, 4)
    if not np.allclose(matrix[3], [0, 0, 0, 1], atol=1e-6):
        raise InputError("each of symmetries_discrete must run row by row, and end in 0, 0, 0, 1")
    matrix[:3, 3] *= MILLIMETRE
    return matrix


def _axis(entry: object) -> Array:
    values = as_entries(entry, "key", ("axis", "offset"))
    offset = as_numbers("offset", values.get("offset", [0, 0, 0]), 3)
    return np.array([as_numbers("axis", values.get("axis"), 3), MILLIMETRE * offset])

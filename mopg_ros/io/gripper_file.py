"""Gripper files and presets. docs/grippers.md describes them."""

import math
import os
from pathlib import Path
from typing import Any

import numpy as np

from mopg_ros._common import Array, InputError, inside_of, nearest_word
from mopg_ros.geometry.convex import (
    box_vertices,
    cylinder_vertices,
    enclosing_boxes,
    sample_triangles,
)
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.geometry.units import metres_per
from mopg_ros.io._entries import as_entries, as_numbers, as_orientation, is_number
from mopg_ros.io.files import read_yaml
from mopg_ros.values import Cup, Fingers, Gripper, check_name

FORMAT_VERSION = 1
MAX_PARTS = 32
_PRESETS = Path(__file__).with_name("grippers")
_COMMON_KEYS = ("format_version", "type", "body", "run_up", "max_tilt_deg")
_OPTIONAL_KEYS = ("friction", "command_frame", "payload")
_TOOL_KEYS = {
    "parallel": ("opening", "finger", "finger_retreat", "finger_body"),
    "suction": ("cup_diameter", "compliance"),
}
_SHAPES, _POSE_KEYS = ("box", "cylinder", "mesh"), ("position", "rpy_deg", "orientation_xyzw")
_SMALLEST, _SMALLEST_MESH, _LARGEST = 1e-4, 0.002, 1.0
_BOXES_PER_MESH, _MESH_SAMPLES = 8, 100_000


def gripper_presets() -> list[str]:
    return sorted(path.stem for path in _PRESETS.glob("*.yaml"))


def gripper_file(file_or_preset: str | Path) -> Path:
    text, presets = str(file_or_preset), gripper_presets()
    path = _PRESETS / f"{text}.yaml" if text in presets else Path(os.path.expanduser(text))
    if not (path.suffix or os.path.exists(path)):  # noqa: PTH110 (Path.exists raises on long names)
        nearest = nearest_word(text, presets, 0.6)
        hint = f"the nearest is {nearest!r}" if nearest else f"there are {', '.join(presets)}"
        raise InputError(f"gripper {text!r:.80} is neither a file nor a preset; {hint}")
    return path


def load_gripper(file_or_preset: str | Path) -> Gripper:
    """The gripper of a preset's name, or of a file. InputError names the key that is wrong."""
    document = read_yaml(path := gripper_file(file_or_preset))
    with inside_of(str(file_or_preset)):
        return _gripper(document, path)


def _gripper(document: object, path: Path) -> Gripper:
    values = as_entries(document, "key")
    if (version := values.get("format_version")) != FORMAT_VERSION or version is True:
        raise InputError(f"format_version must be {FORMAT_VERSION}{_found(version)}")
    if not isinstance(kind := values.get("type"), str) or kind not in _TOOL_KEYS:
        raise InputError(f"type must be {' or '.join(_TOOL_KEYS)}{_found(kind)}")
    as_entries(values, "key", (*_COMMON_KEYS, *_OPTIONAL_KEYS, *_TOOL_KEYS[kind]))
    tool = _fingers(values, path.parent) if kind == "parallel" else _cup(values)
    with inside_of("command_frame"):
        frame = as_entries(values.get("command_frame", {}), "key", ("name", *_POSE_KEYS))
        if not isinstance(name := frame.get("name", ""), str):
            raise InputError(f"name must be text{_found(name)}")
        check_name(name or "-", of="frame")
        T_grasp_command = _pose(frame)
    return Gripper(
        path.stem,
        tool,
        _parts("body", values.get("body"), path.parent),
        _number("run_up", values.get("run_up"), 0.005, _LARGEST),
        math.radians(_number("max_tilt_deg", values.get("max_tilt_deg"), 2, 180, "degrees")),
        _number("friction", values.get("friction", Gripper.friction), 0.05, 2, "as a coefficient"),
        T_grasp_command,
        name,
        _number("payload", values["payload"], 0.001, 2000, "kg")
        if "payload" in values
        else math.inf,
    )


def _fingers(values: dict[str, Any], folder: Path) -> Fingers:
    thickness, width, length = _lengths("finger", values.get("finger"), 3, 0.001, 0.4)
    return Fingers(
        _number("opening", values.get("opening"), 0.003, 0.6),
        thickness,
        width,
        length,
        _number("finger_retreat", values.get("finger_retreat", 0), 0, 0.1),
        _parts("finger_body", values.get("finger_body", []), folder),
    )


def _cup(values: dict[str, Any]) -> Cup:
    return Cup(
        _number("cup_diameter", values.get("cup_diameter"), 0.002, 0.3),
        _number("compliance", values.get("compliance"), _SMALLEST, 0.1),
    )


def _parts(key: str, entries: object, folder: Path) -> tuple[Array, ...]:
    if not isinstance(entries, list) or len(entries) > MAX_PARTS:
        found = f", not {len(entries)}" if isinstance(entries, list) else _found(entries)
        raise InputError(f"{key} must be a list of at most {MAX_PARTS} parts{found}")
    parts: list[Array] = []
    for number, entry in enumerate(entries, 1):
        with inside_of(f"{key}, part {number}"):
            values = as_entries(entry, "key", (*_SHAPES, *_POSE_KEYS, "units"))
            pieces = _pieces(values, folder)
            if (tip := max(piece[:, 2].max() for piece in pieces)) > 0.002:
                raise InputError(
                    f"position puts it {1e3 * tip:.0f} mm before the tips; z points out of the "
                    "hand, so the body lies at negative z"
                )
            parts += pieces
    return tuple(parts)


def _pieces(values: dict[str, Any], folder: Path) -> list[Array]:
    """One part as convex pieces in the grasp frame."""
    if sum(shape in values for shape in _SHAPES) != 1:
        raise InputError(f"give one of {', '.join(_SHAPES)}")
    pose = _pose(values)
    if "mesh" in values:
        with inside_of("mesh"):
            points = _mesh_points(values["mesh"], values.get("units", "m"), folder)
        return enclosing_boxes(transformed(pose, points), _BOXES_PER_MESH)
    if "units" in values:
        raise InputError("units is for a mesh; all else is in metres")
    if "box" in values:
        return [transformed(pose, box_vertices(np.array(_lengths("box", values["box"], 3))))]
    return [transformed(pose, cylinder_vertices(*_lengths("cylinder", values["cylinder"], 2)))]


def _mesh_points(name: object, units: object, folder: Path) -> Array:
    from mopg_ros.io.meshes import load_robot_mesh

    if not isinstance(name, str) or not name.isprintable():
        raise InputError(f"it must be a file's name{_found(name)}")
    corners = metres_per(str(units)) * load_robot_mesh(path := folder / os.path.expanduser(name))
    if not _SMALLEST_MESH < (reach := np.abs(corners).max()) <= _LARGEST:
        raise InputError(f"{path} reaches {reach:.3g} m from its origin; check the key `units`")
    edges = np.sort(np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2))
    # Bounds both the points that cover the area, and those along slivers.
    area, length = edges[:, 0] @ edges[:, 2], edges[:, 2].sum()
    spacing = max(math.sqrt(area / _MESH_SAMPLES), length / _MESH_SAMPLES)
    return sample_triangles(corners, spacing)[0]


def _pose(values: dict[str, Any]) -> Array:
    position = as_numbers("position", values.get("position", [0, 0, 0]), 3)
    if np.abs(position).max() > 2 * _LARGEST:
        raise InputError(f"position {position.tolist()} is far from the hand; is it in metres?")
    if abs(np.linalg.norm(orientation := as_orientation(values)) - 1) > 0.05:
        raise InputError("orientation_xyzw must be a unit quaternion")
    return pose_matrix(position, orientation)


def _lengths(
    key: str, value: object, count: int, least: float = _SMALLEST, most: float = _LARGEST
) -> list[float]:
    return [_number(key, x, least, most) for x in as_numbers(key, value, count).tolist()]


def _number(key: str, value: Any, least: float, most: float, unit: str = "metres") -> float:
    if not (is_number(value) and least <= value <= most):
        raise InputError(f"{key} must be from {least:g} to {most:g} {unit}{_found(value)}")
    return float(value)


def _found(value: object) -> str:
    return "; it is missing" if value is None else f", not {value!r:.80}"

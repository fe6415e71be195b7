"""Calibration files: each camera's corrected mount, time offset and focal scale."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
import yaml

from mopg_ros._common import Array, InputError, inside_of
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.io._entries import as_entries, as_numbers, is_number
from mopg_ros.io.files import atomic_write, read_yaml
from mopg_ros.io.messages.fields import frame_name
from mopg_ros.values import (
    CAMERA_ERRORS,
    DEPTH,
    ERROR_NAMES,
    FOCAL,
    MAX_CAMERAS,
    OFFSET,
    SHIFT,
    TURN,
    CameraErrors,
)

FORMAT_VERSION = 1
_KEYS = (
    "parent_frame",
    "position",
    "orientation_xyzw",
    "time_offset",
    "focal_scale",
    "sigma",
    "not_observed",
)
_SIGMAS = {
    "rotation": TURN,
    "position": SHIFT,
    "time_offset": slice(OFFSET, FOCAL),
    "focal_scale": slice(FOCAL, DEPTH),
}
_HEADER = (
    "# Metres, radians and seconds. Sigmas are along and about the optical frame's own axes.\n"
)


@dataclass(frozen=True, eq=False)
class Calibration:
    """Of one camera."""

    parent_frame: str
    T_parent_camera: Array
    time_offset: float = 0.0
    """Seconds by which a stamp is later than the exposure."""
    focal_scale: float = 1.0
    """The true focal length over CameraInfo's."""
    sigmas: Array = field(default_factory=lambda: np.zeros(CAMERA_ERRORS))
    unobserved: tuple[str, ...] = ()

    def mended(self, errors: CameraErrors) -> "Calibration":
        """With the errors taken out that a camera showed under this calibration."""
        return Calibration(
            self.parent_frame,
            self.T_parent_camera @ errors.T_declared_true,
            self.time_offset + float(errors.mean[OFFSET]),
            self.focal_scale * (1 + float(errors.mean[FOCAL])),
            errors.sigmas,
            errors.unobserved,
        )


def load_calibration(path: str | Path) -> dict[str, Calibration]:
    """By the frame of each camera's images. An empty path means no file."""
    if not path:
        return {}
    document = read_yaml(os.path.expanduser(path))
    with inside_of(str(path)):
        top = as_entries(document, "key", ("format_version", "cameras"))
        if str(top.get("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
            raise InputError(f"format_version {top['format_version']!r:.20} needs a newer mopg_ros")
        with inside_of("cameras"):
            cameras = as_entries(top.get("cameras"), "frame")
            if not 0 < len(cameras) <= MAX_CAMERAS:
                raise InputError(f"give 1 to {MAX_CAMERAS}, not {len(cameras)}")
            return {
                frame_name(frame): _calibration(frame, entry) for frame, entry in cameras.items()
            }


def save_calibration(cameras: Mapping[str, Calibration], path: str | Path) -> None:
    entries = {frame: _entry(calibration) for frame, calibration in cameras.items()}
    document = {"format_version": FORMAT_VERSION, "cameras": entries}
    text = yaml.safe_dump(document, sort_keys=False, default_flow_style=None, allow_unicode=True)
    with atomic_write(os.path.expanduser(path)) as file:
        file.write((_HEADER + text).encode())


def _calibration(frame: str, entry: object) -> Calibration:
    with inside_of(frame):
        values = as_entries(entry, "key", _KEYS)
        parent, unobserved = values.get("parent_frame"), values.get("not_observed", [])
        if not (isinstance(parent, str) and frame_name(parent)):
            raise InputError("parent_frame must name a frame")
        position = as_numbers("position", values.get("position"), 3)
        if np.abs(position).max() > 100:
            raise InputError("position is over 100 m; is it in metres?")
        orientation = as_numbers("orientation_xyzw", values.get("orientation_xyzw"), 4)
        if abs(np.linalg.norm(orientation) - 1) > 0.01:
            raise InputError("orientation_xyzw must be a unit quaternion")
        if not (isinstance(unobserved, list) and all(name in ERROR_NAMES for name in unobserved)):
            raise InputError(f"not_observed must list some of: {', '.join(ERROR_NAMES)}")
        sigmas = np.zeros(CAMERA_ERRORS)
        with inside_of("sigma"):
            for key, value in as_entries(values.get("sigma", {}), "key", _SIGMAS).items():
                given = as_numbers(key, value, 3) if key in ("rotation", "position") else [value]
                sigmas[_SIGMAS[key]] = [_between(key, number, 0, 10) for number in given]
        return Calibration(
            frame_name(parent),
            pose_matrix(position, orientation),
            _between("time_offset", values.get("time_offset", 0), -5, 5),
            _between("focal_scale", values.get("focal_scale", 1), 0.1, 10),
            sigmas,
            tuple(unobserved),
        )


def _between(key: str, value: Any, low: float, high: float) -> float:
    if not (is_number(value) and low <= value <= high):
        raise InputError(f"{key} must be a number from {low:g} to {high:g}, not {value!r:.80}")
    return float(value)


def _entry(calibration: Calibration) -> dict[str, Any]:
    def rounded(values: Any) -> Any:
        return (np.round(values, 7) + 0.0).squeeze().tolist()

    pose = calibration.T_parent_camera
    return {
        "parent_frame": calibration.parent_frame,
        "position": rounded(pose[:3, 3]),
        "orientation_xyzw": rounded(quaternion.from_matrix(pose[:3, :3])),
        "time_offset": rounded(calibration.time_offset),
        "focal_scale": rounded(calibration.focal_scale),
        "sigma": {key: rounded(calibration.sigmas[rows]) for key, rows in _SIGMAS.items()},
        "not_observed": list(calibration.unobserved),
    }

"""A camera's calibration, as ROS's tools, OpenCV's or Kalibr write it, or as a bare matrix.

OpenCV's own reader takes neither ROS's files nor UTF-16, and crashes on some damage.
"""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any
from xml.etree import ElementTree

import numpy as np
import yaml

from mopg_ros._common import Array, InputError, inside_of
from mopg_ros.geometry.camera import Camera
from mopg_ros.io._entries import as_entries, as_numbers
from mopg_ros.io.files import MAX_YAML_BYTES, atomic_write, parse_yaml, read_text

# In lower case and without underscores.
_NAMES = {
    "matrix": ("cameramatrix", "k", "mtx", "intrinsicmatrix"),
    "distortion": ("distortioncoefficients", "distcoeffs", "distcoeff", "dist", "d"),
    "projection": ("projectionmatrix", "p"),
    "rectification": ("rectificationmatrix", "r"),
    "width": ("imagewidth", "width"),
    "height": ("imageheight", "height"),
}
_OFF_CENTRE = 0.15
_KALIBR_MODELS = {"radtan": "plumb_bob", "equidistant": "equidistant", "none": "plumb_bob"}


class CameraFile:
    def __init__(self, path: Path, rectified: bool = False) -> None:
        self._path, document = path, _document(path)
        self._entries = {str(key).lower().replace("_", ""): v for key, v in document.items()}
        self._size = [int(self._numbers(side).sum()) for side in ("width", "height")]
        try:
            self._camera = self._read(rectified)
        except InputError as error:
            raise InputError(f"{path}: {error}") from None

    @property
    def matrix(self) -> Array:
        return self._camera.matrix

    @property
    def device(self) -> str:
        return str(self._entries.get("cameraname") or "")

    def for_image(self, width: int, height: int, turns: int = 0) -> Camera:
        """For an image of that size, which EXIF has set upright by so many quarter turns clockwise.
        InputError for another size, which may be scaled or cropped."""
        stored = (height, width) if turns % 2 else (width, height)
        if turns and self._fits(*stored):
            return replace(self._camera, width=stored[0], height=stored[1]).turned(turns)
        if not self._fits(width, height):
            own = "x".join(map(str, self._size)) if all(self._size) else "another size"
            raise InputError(
                f"the image is {width}x{height}, but {self._path} is for {own}: "
                "calibrate at this size, or give --fov"
            )
        return replace(self._camera, width=width, height=height)

    def _fits(self, width: int, height: int) -> bool:
        if all(self._size):
            return self._size == [width, height]
        offsets = [
            np.abs(self._camera.matrix[:2, 2] / size - 0.5).max()
            for size in ((width, height), (height, width))
        ]
        return bool(offsets[0] <= min(_OFF_CENTRE, offsets[1]))

    def _read(self, rectified: bool) -> Camera:
        if rectified and (projection := self._numbers("projection")).size == 12:
            turn = self._numbers("rectification")
            matrix = projection.reshape(3, 4)[:, :3]
            return Camera(matrix, 1, 1, rectification=turn if turn.any() else np.eye(3))
        if not (matrix := self._numbers("matrix")).size:
            raise InputError("it has no camera_matrix")
        if matrix[6:8].any():
            raise InputError("camera_matrix must be row-major: fx 0 cx 0 fy cy 0 0 1")
        model = str(self._entries.get("distortionmodel") or "plumb_bob")
        if model == "fisheye" or str(self._entries.get("fisheyemodel")) in ("1", "True"):
            model = "equidistant"
        return Camera(
            matrix, 1, 1, np.zeros(0) if rectified else self._numbers("distortion"), model
        )

    def _numbers(self, meaning: str) -> Array:
        name = next((name for name in _NAMES[meaning] if name in self._entries), "")
        entry = self._entries.get(name, [])
        entry = entry.get("data") if isinstance(entry, Mapping) else entry
        with suppress(TypeError, ValueError, OverflowError):
            values = np.array(entry.split() if isinstance(entry, str) else entry, float).ravel()
            if np.isfinite(values).all():
                return values
        raise InputError(f"the {meaning} in {self._path} must be finite numbers")


def save_camera(camera: Camera, device: str, path: Path) -> None:
    """As ROS's calibration tools write it, named after the device that it is for."""

    def entry(values: Array) -> dict[str, Any]:
        return {"rows": len(values), "cols": values.shape[1], "data": values.ravel().tolist()}

    document = {
        "image_width": camera.width,
        "image_height": camera.height,
        "camera_name": device,
        "camera_matrix": entry(camera.matrix),
        "distortion_model": camera.model,
        "distortion_coefficients": entry(np.append(camera.distortion, np.zeros(5))[None, :5]),
        "rectification_matrix": entry(np.eye(3)),
        "projection_matrix": entry(np.column_stack([camera.matrix, np.zeros(3)])),
    }
    with atomic_write(path) as file:
        file.write(yaml.safe_dump(document, sort_keys=False, default_flow_style=None).encode())


def _document(path: Path) -> Mapping[Any, Any]:
    text = read_text(path, MAX_YAML_BYTES).strip()
    if text.startswith("<"):
        with suppress(ElementTree.ParseError):
            return {e.tag: e.findtext("data", e.text) for e in ElementTree.fromstring(text)}
        raise InputError(f"{path} is not OpenCV's XML")
    # OpenCV's first line is no YAML, and `ros2 topic echo` ends with a separator.
    document = parse_yaml(text.removeprefix("%YAML:1.0").removesuffix("---").expandtabs(1), path)
    if isinstance(document, str) and len(numbers := document.replace(",", " ").split()) == 9:
        return {"camera_matrix": numbers}
    if not isinstance(document, dict):
        raise InputError(f"{path} has no camera_matrix")
    cameras = [key for key in document if re.fullmatch("cam[0-9]+", str(key))]
    if len(cameras) > 1:
        raise InputError(f"{path} has the cameras {', '.join(cameras[:8])}: keep only this one's")
    if cameras:
        with inside_of(f"{path}: {cameras[0]}"):
            return _from_kalibr(as_entries(document[cameras[0]], "key"))
    return document


def _from_kalibr(camera: Mapping[str, Any]) -> dict[str, Any]:
    models = str(camera.get("camera_model")), str(camera.get("distortion_model", "none"))
    if models[0] != "pinhole" or models[1] not in _KALIBR_MODELS:
        raise InputError(
            f"the model {'-'.join(models)!r:.60} is not known: calibrate as pinhole-radtan or -equi"
        )
    fx, fy, cx, cy = as_numbers("intrinsics", camera.get("intrinsics"), 4).tolist()
    width, height = as_numbers("resolution", camera.get("resolution"), 2).tolist()
    return {
        "camera_matrix": [fx, 0, cx, 0, fy, cy, 0, 0, 1],
        "distortion_model": _KALIBR_MODELS[models[1]],
        "distortion_coefficients": camera.get("distortion_coeffs") or [],
        "image_width": width,
        "image_height": height,
    }

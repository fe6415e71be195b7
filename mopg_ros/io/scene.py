"""Scenes in the BOP layout: a folder of images with their calibration, in millimetres."""

import re
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.units import MILLIMETRE
from mopg_ros.io.camera_file import CameraFile
from mopg_ros.io.files import read_json
from mopg_ros.io.images import (
    IMAGE_SUFFIXES,
    is_stored_sideways,
    read_depth,
    read_mask,
    read_picture,
)
from mopg_ros.io.videos import USUAL_RATE

_Parsed = TypeVar("_Parsed")
_CAMERA_FILES = "scene_camera*.json"
# Metres between which any depth camera sees.
_NEAREST, _FARTHEST = 0.02, 20.0


@dataclass(frozen=True, eq=False)
class SceneImage:
    image_id: int
    stamp: float
    camera: Camera
    gray: Array
    depth: Array | None
    """Metres along z, 0 where unknown."""
    T_world_camera: Array | None
    rgb: Array | None = None
    file: str = ""
    """Its name, if it has one of its own."""
    joints: dict[str, float] | None = None
    """A robot's, by name."""


class _CameraEntry(NamedTuple):
    """An entry of scene_camera.json."""

    matrix: Array
    T_world_camera: Array | None
    depth_scale: float
    stamp: float | None
    joints: dict[str, float] | None = None


class Scene:
    """Frames in the order of their ids. Each is decoded when it is asked for."""

    rate = USUAL_RATE

    def __init__(self, path: Path, use_depth: bool) -> None:
        file = path if path.is_file() else _camera_file_in(path)
        self.path = path = file.parent
        sensor = file.stem.removeprefix("scene_camera")
        colours = (_numbered_images(path / f"{kind}{sensor}") for kind in ("rgb", "gray"))
        self._images = next(filter(None, colours), {})
        if not self._images:
            raise InputError(f"{path} has no numbered images in rgb{sensor}/ or gray{sensor}/")
        self._depths = _depths_in(path / f"depth{sensor}") if use_depth else {}
        self.image_ids = sorted(self._images)
        if not file.exists() and (path / "cam_K.txt").exists():
            # The layout of FoundationPose and BundleSDF, with depth in millimetres.
            entry = _CameraEntry(CameraFile(path / "cam_K.txt").matrix, None, 1.0, None)
            cameras = dict.fromkeys(self.image_ids, entry)
        else:
            cameras = _entries(file, _camera_entry)
        if unlisted := sorted(self._images.keys() - cameras.keys()):
            raise InputError(f"{file} has no entry for image {unlisted[0]}")
        if missing := sorted(cameras.keys() - self._images.keys()):
            raise InputError(f"{file} lists image {missing[0]}, whose file is missing")
        self._cameras = [cameras[image_id] for image_id in self.image_ids]
        self.has_camera_poses = self._all_or_none("T_world_camera", "a camera pose")
        self._all_or_none("stamp", "a stamp")

    def _all_or_none(self, field: str, meaning: str) -> bool:
        given = [getattr(entry, field) is not None for entry in self._cameras]
        if any(given) and not all(given):
            image_id = self.image_ids[given.index(False)]
            raise InputError(f"{self.path}: image {image_id} lacks {meaning}, which others have")
        return all(given)

    def __len__(self) -> int:
        return len(self.image_ids)

    def __iter__(self) -> Iterator[SceneImage]:
        return (self[index] for index in range(len(self)))

    def __getitem__(self, index: int) -> SceneImage:
        image_id, entry = self.image_ids[index], self._cameras[index]
        gray, rgb = read_picture(self._images[image_id])
        camera = Camera(entry.matrix, gray.shape[1], gray.shape[0])
        _check_upright(camera, self._images[image_id])
        file = self._depths.get(image_id)
        depth = None if file is None else _in_metres(file, entry.depth_scale)
        stamp = index % len(self) / USUAL_RATE if entry.stamp is None else entry.stamp
        return SceneImage(
            image_id,
            stamp,
            camera,
            gray,
            depth,
            entry.T_world_camera,
            rgb,
            self._images[image_id].name,
            entry.joints,
        )


def is_scene(path: Path) -> bool:
    has_folders = any((path / part).exists() for part in ("rgb", "gray"))
    return has_folders or any(path.glob(_CAMERA_FILES)) or path.match(_CAMERA_FILES)


def read_scene(path: str | Path, use_depth: bool = True) -> Scene:
    """Check a scene's files without decoding an image. True poses are never read.

    Of a scene with several sensors, give one's scene_camera_SENSOR.json.
    """
    if not (Path(path).is_dir() or Path(path).match(_CAMERA_FILES)):
        raise InputError(f"the scene {path} is not a folder")
    return Scene(Path(path), use_depth)


def read_true_poses(path: str | Path) -> dict[int, list[tuple[int, Array]]]:
    """By image id, each object's id and T_camera_model in metres, from scene_gt.json."""
    return _entries(Path(path) / "scene_gt.json", _instances)


def read_visible(path: str | Path, image_id: int, instance: int) -> Array | None:
    """Where that entry of an image's true poses is visible; None if the scene does not say."""
    for folder in ("mask_visib", "mask"):
        file = Path(path) / folder / f"{image_id:06d}_{instance:06d}.png"
        if file.is_file():
            return read_mask(file)
    return None


def _camera_file_in(folder: Path) -> Path:
    usual, files = folder / "scene_camera.json", sorted(folder.glob(_CAMERA_FILES))
    if usual in files or not files:
        return usual
    if len(files) > 1:
        names = ", ".join(file.name for file in files[:8])
        raise InputError(f"{folder} has several sensors; in its place, give one of {names}")
    return files[0]


def _depths_in(folder: Path) -> dict[int, Path]:
    depths = _numbered_images(folder, (*IMAGE_SUFFIXES, ".npy"))
    if not depths and (others := sorted(folder.glob("[0-9]*"))):
        raise InputError(f"{others[0]} cannot be read as depth; give PNG, TIFF or NumPy files")
    return depths


def _in_metres(file: Path, depth_scale: float) -> Array:
    numbers = read_depth(file)
    readings = numbers[::8, ::8][numbers[::8, ::8] > 0]
    usual = float(np.median(readings)) if len(readings) else np.nan
    if usual < _FARTHEST and file.suffix.lower() == ".npy":
        return numbers
    if (metres := usual * depth_scale * MILLIMETRE) < _NEAREST:
        raise InputError(
            f"{file} would be {metres:.2g} m deep: depth_scale is the millimetres of one step, "
            f"so write {1e3 * depth_scale:g} and not {depth_scale:g}"
        )
    return numbers * (depth_scale * MILLIMETRE)


def _numbered_images(folder: Path, suffixes: Collection[str] = IMAGE_SUFFIXES) -> dict[int, Path]:
    images: dict[int, Path] = {}
    for file in sorted(folder.iterdir()) if folder.is_dir() else []:
        if re.fullmatch("[0-9]+", file.stem) and file.suffix.lower() in suffixes:
            first = images.setdefault(int(file.stem), file)
            if first != file:
                raise InputError(f"{first} and {file} have the same number")
    return images


def _check_upright(camera: Camera, image: Path) -> None:
    centre = np.array([camera.width, camera.height]) / 2
    upright, sideways = np.linalg.norm(camera.matrix[:2, 2] - [centre, centre[::-1]], axis=1)
    if sideways < upright and is_stored_sideways(image):
        raise InputError(
            f"{image} is turned by its EXIF tag, but cam_K fits the unturned pixels: "
            "remove the tag, or calibrate the upright image"
        )


def _entries(file: Path, parse: Callable[[Any], _Parsed]) -> dict[int, _Parsed]:
    document, entries = read_json(file), {}
    if not isinstance(document, dict):
        raise InputError(f"{file} must map image ids to their entries")
    for key, entry in document.items():
        if not re.fullmatch("[0-9]{1,18}", key) or int(key) in entries:
            raise InputError(f"{file}: {key!r} is not an image id, or repeats one")
        try:
            entries[int(key)] = parse(entry)
        except InputError as error:
            raise InputError(f"{file}, image {key}: {error}") from None
    return entries


def _camera_entry(entry: Any) -> _CameraEntry:
    matrix = Camera(_numbers(entry, "cam_K", 9), 1, 1).matrix
    if matrix[2, :2].any():
        raise InputError("cam_K must be row-major: fx 0 cx 0 fy cy 0 0 1")
    given = {key for key, value in entry.items() if value is not None}
    posed = given & {"cam_R_w2c", "cam_t_w2c"}
    depth_scale = _numbers(entry, "depth_scale", 1).item() if "depth_scale" in given else 1.0
    if depth_scale <= 0:
        raise InputError("depth_scale must be positive")
    stamp = _numbers(entry, "stamp", 1).item() if "stamp" in given else None
    pose = np.linalg.inv(_pose(entry, "w2c")) if posed else None
    return _CameraEntry(matrix, pose, depth_scale, stamp, _joints(entry.get("joints")))


def _joints(entry: Any) -> dict[str, float] | None:
    if not (entry is None or isinstance(entry, dict)):
        raise InputError("joints must map each joint's name to its value")
    return entry and {name: _numbers(entry, name, 1).item() for name in entry}


def _instances(entry: Any) -> list[tuple[int, Array]]:
    if not isinstance(entry, list):
        raise InputError("expected a list of objects")
    return [(int(_numbers(item, "obj_id", 1).item()), _pose(item, "m2c")) for item in entry]


def _pose(entry: Any, frames: str) -> Array:
    rotation = _numbers(entry, f"cam_R_{frames}", 9).reshape(3, 3)
    left, stretches, right = np.linalg.svd(rotation)
    if np.abs(stretches - 1).max() > 0.01 or np.linalg.det(rotation) < 0:
        raise InputError(f"cam_R_{frames} is not a rotation matrix")
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = left @ right, _numbers(entry, f"cam_t_{frames}", 3) * MILLIMETRE
    return pose


def _numbers(entry: Any, key: str, count: int) -> Array:
    if not isinstance(entry, dict) or key not in entry:
        raise InputError(f"{key} is missing")
    try:
        values = np.array(entry[key], float).ravel()
    except (TypeError, ValueError, OverflowError):
        values = np.zeros(0)
    if values.size != count or not np.isfinite(values).all():
        raise InputError(f"{key} must be {count} finite number{'s' * (count > 1)}")
    return values

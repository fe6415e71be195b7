"""Model files: NumPy .npz archives of plain arrays, with a format version."""

import os
import stat
import zipfile
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

from mopg_ros._common import InputError
from mopg_ros.io.files import atomic_write, cause_of
from mopg_ros.io.handling_file import with_handling
from mopg_ros.values import FEATURE_ARRAYS, ObjectModel, Surface, Symmetries

FORMAT_VERSION = 2
_SURFACE_ARRAYS = ("points", "normals", "colours", "spacing")
_SYMMETRY_ARRAYS = ("discrete", "continuous")
MAX_MODELS = 1000
_MAX_UNPACKED_BYTES = 512 << 20


def save_model(model: ObjectModel, path: str | Path) -> None:
    """Write a model atomically. Grasps and symmetries are configuration, and are not stored."""
    arrays = arrays_of(model)
    arrays |= {
        name: arrays[name].astype(np.float32)
        for name in FEATURE_ARRAYS
        if arrays[name].dtype == float
    }
    with atomic_write(path) as file:
        # Compression would save a quarter of the size, and treble the time to load.
        np.savez(file, **arrays)


def arrays_of(model: ObjectModel) -> dict[str, Any]:
    arrays = {
        name: getattr(model, name) for name in ("name", "bounds", "scale_error", *FEATURE_ARRAYS)
    }
    if model.surface:
        arrays |= {f"surface_{name}": getattr(model.surface, name) for name in _SURFACE_ARRAYS}
        arrays |= {
            f"surface_{name}": getattr(model.own_symmetries, name) for name in _SYMMETRY_ARRAYS
        }
    return arrays | {"format_version": np.array(FORMAT_VERSION)}


def model_in(arrays: Mapping[str, Any]) -> ObjectModel:
    """Format 1 has no scale_error and no surface."""
    if "format_version" not in arrays:
        raise InputError("not a model file: it has no format_version")
    if (version := arrays["format_version"].item()) not in (1, FORMAT_VERSION):
        raise InputError(f"model format {version} needs a newer mopg_ros")
    parts = [f"surface_{name}" for name in _SURFACE_ARRAYS + _SYMMETRY_ARRAYS]
    parts *= any(name in arrays for name in parts)
    needed = ["name", "bounds", *FEATURE_ARRAYS, *parts, *["scale_error"] * (version > 1)]
    if missing := [name for name in needed if name not in arrays]:
        raise InputError(f"the model is damaged: it lacks {', '.join(missing)}")
    surface = None
    if parts:
        points, normals, colours, spacing, *motions = (arrays[name] for name in parts)
        surface = Surface(points, normals, colours, float(spacing), Symmetries(*motions))
    return ObjectModel(
        str(arrays["name"].item()),
        arrays["bounds"],
        **{name: arrays[name] for name in FEATURE_ARRAYS},
        scale_error=float(arrays.get("scale_error", 0.0)),
        surface=surface,
    )


def load_model(path: str | Path) -> ObjectModel:
    try:
        return _load(Path(path))
    except OSError as error:
        raise InputError(f"cannot read the model {path}: {cause_of(error)}") from None
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    except Exception as error:  # zipfile and NumPy raise whatever they happen to stumble on.
        raise InputError(f"{path} is damaged, or not a model file ({cause_of(error)})") from None


def _load(path: Path) -> ObjectModel:
    with zipfile.ZipFile(path) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > _MAX_UNPACKED_BYTES:
            raise InputError(f"it unpacks to over the limit of {_MAX_UNPACKED_BYTES >> 20} MB")
    with np.load(path, allow_pickle=False) as arrays:
        return model_in(arrays)


def load_models(paths: Sequence[str | Path], threads: int = 1) -> list[ObjectModel]:
    """Models from files, and from the .npz files in folders. Their names must differ.

    Each comes with the handling file beside it, if there is one.
    """
    files = {os.path.realpath(file): file for path in paths for file in model_files(path)}
    if not 0 < len(files) <= MAX_MODELS:
        raise InputError(f"give 1 to {MAX_MODELS} models, not {len(files)}")
    with ThreadPoolExecutor(threads) as pool:
        models = list(map(with_handling, pool.map(load_model, files.values()), files.values()))
    sources: dict[str, Path] = {}
    for file, model in zip(files.values(), models, strict=True):
        if model.name in sources:
            raise InputError(f"{sources[model.name]} and {file} are both named {model.name!r}")
        sources[model.name] = file
    return models


def model_files(given: str | Path) -> list[Path]:
    path = Path(os.path.expanduser(given))
    try:
        if not stat.S_ISDIR(path.stat().st_mode):
            return [path]
        entries = sorted(path.iterdir())
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read the model {path}: {cause_of(error)}") from None
    # Names with a leading dot are the resource forks that macOS leaves on shared drives.
    files = [file for file in entries if file.suffix.lower() == ".npz" and file.name[0] != "."]
    if not files:
        raise InputError(f"there is no model (.npz) in {path}")
    return files

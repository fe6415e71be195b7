"""The real photographs in MOPG_DATA: their models, features and true poses, cached."""

import json
import os
from dataclasses import replace
from functools import cache, partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.cache import REPOSITORY, cached
from benchmarks.scoring import Truth
from benchmarks.stored_features import cached_features
from mopg_ros._common import InputError
from mopg_ros.io.meshes import load_mesh
from mopg_ros.io.messages.names import bop_name
from mopg_ros.io.model_file import arrays_of, model_in
from mopg_ros.io.scene import Scene, read_scene, read_true_poses
from mopg_ros.modelling.from_views import Photo, model_from_views
from mopg_ros.values import Features, ObjectModel
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.mesh import BLANK

_SCENES = {
    "temple": "test",
    "hope": "val/*",
    "ycbv": "test/*",
    "franka": "test/*",
    "shelf": "test/*",
    "lmo": "test/*",
    "tray": "test/*",
    "tote": "test/*",
    "icbin": "test/*",
    "graspnet": "test/*",
    "metal": "test/*",
}
_BORROWED = {"graspnet": ("ycbv", (2, 4))}
"""Objects whose meshes another set holds."""
_MESH_MODEL_MAKERS = ("mopg_ros.io.meshes", "mopg_ros.vision.from_mesh")
_VIEW_MODEL_MAKERS = ("mopg_ros.io.scene", "mopg_ros.modelling.from_views")
_FEATURE_MAKERS = ("mopg_ros.io.scene", "mopg_ros.vision.detector")


class Photograph(NamedTuple):
    label: str
    features: Features
    truths: list[Truth]
    """The objects that have a model, in the camera's frame."""


def folder_of(dataset: str) -> Path:
    folder = Path(os.environ.get("MOPG_DATA") or REPOSITORY.parent / "shared" / "data") / dataset
    if not folder.is_dir():
        raise InputError(f"no data at {folder}; set MOPG_DATA")
    return folder


def scenes_of(dataset: str) -> list[Path]:
    return sorted(folder_of(dataset).glob(_SCENES[dataset]))


def meshes_of(dataset: str) -> dict[int, Path]:
    """By object id; they are in millimetres."""
    files = sorted(folder_of(dataset).glob("models/obj_*.[ps][lt][yl]"))
    return {int(file.stem.removeprefix("obj_")): file for file in files}


def info_of(dataset: str) -> dict[int, dict]:
    file = folder_of(dataset) / "models/models_info.json"
    return {int(k): v for k, v in json.loads(file.read_text()).items()} if file.exists() else {}


@cache
def models_of(dataset: str) -> dict[int, ObjectModel]:
    """By object id, built with default settings."""
    ids = [1] if dataset == "temple" else meshes_of(dataset)
    lender, lent = _BORROWED.get(dataset, ("", ()))
    return {i: model_of(lender, i) for i in lent} | {i: model_of(dataset, i) for i in ids}


def model_of(dataset: str, obj_id: int) -> ObjectModel:
    makers = _VIEW_MODEL_MAKERS if dataset == "temple" else _MESH_MODEL_MAKERS
    return model_in(
        cached(
            f"{dataset}/model/{obj_id}", makers, lambda: arrays_of(_build_model(dataset, obj_id))
        )
    )


@cache
def plain_models_of(dataset: str) -> dict[int, ObjectModel]:
    """From the meshes with their textures removed."""

    def build(number: int, name: str):
        mesh = load_mesh(meshes_of(dataset)[number], "mm")
        blanks = frozenset(range(len(mesh.textures)))
        return arrays_of(
            model_from_mesh(replace(mesh, textures=(BLANK,) * len(blanks), blanks=blanks), name)
        )

    return {
        number: model_in(
            cached(
                f"{dataset}/plain/{number}", _MESH_MODEL_MAKERS, partial(build, number, model.name)
            )
        )
        for number, model in models_of(dataset).items()
    }


def photographs_of(dataset: str) -> list[Photograph]:
    """Every test image, searched whole with default settings, with depth where there is any."""
    models, photographs = models_of(dataset), []
    for path in scenes_of(dataset):
        scene, is_labelled = read_scene(path), (path / "scene_gt.json").exists()
        true_poses = read_true_poses(path) if is_labelled else {}
        for index, image_id in enumerate(scene.image_ids):
            label = f"{path.name.lstrip('0') or 0}/{image_id}"
            listed = true_poses.get(image_id, [])
            truths = [Truth.of(models[i], pose) for i, pose in listed if i in models]
            detect = partial(_detect, scene, index)
            features = cached_features(f"{dataset}/features/{label}", _FEATURE_MAKERS, detect)
            photographs.append(Photograph(label, features, truths))
    return photographs


def _build_model(dataset: str, obj_id: int) -> ObjectModel:
    if dataset == "temple":
        return _model_from_scene(folder_of(dataset) / "model", obj_id, dataset)
    name = info_of(dataset).get(obj_id, {}).get("name", bop_name(obj_id))
    return model_from_mesh(load_mesh(meshes_of(dataset)[obj_id], "mm"), name)


def _model_from_scene(path: Path, obj_id: int, name: str) -> ObjectModel:
    frames, true_poses = list(read_scene(path)), read_true_poses(path)
    poses = np.array([dict(true_poses[frame.image_id])[obj_id] for frame in frames])
    return model_from_views(
        poses, lambda i: Photo(frames[i].camera, frames[i].gray, rgb=frames[i].rgb), name
    ).model


def _detect(scene: Scene, index: int) -> Features:
    frame = scene[index]
    return Detector().detect(frame.gray, frame.camera, frame.stamp, frame.depth, rgb=frame.rgb)

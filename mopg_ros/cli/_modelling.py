"""The work behind `mopg model`."""

from argparse import Namespace
from pathlib import Path

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.units import METRES_PER_UNIT
from mopg_ros.io.files import check_writable
from mopg_ros.io.images import read_rgb, write_png
from mopg_ros.io.model_file import load_model, save_model
from mopg_ros.io.scene import read_mask, read_scene, read_true_poses
from mopg_ros.io.terminal import progress, table
from mopg_ros.modelling.carton import carton_mesh, check_size, straighten
from mopg_ros.modelling.faces import FACES
from mopg_ros.values import ObjectModel, check_name
from mopg_ros.vision.detector import DetectorSettings, limit_threads
from mopg_ros.vision.mesh import TexturedMesh


def run(arguments: Namespace) -> None:
    if arguments.action == "info":
        _describe(load_model(arguments.model), arguments.model)
        return
    check_name(arguments.name)
    check_writable(arguments.output)
    limit_threads(DetectorSettings().threads)
    build = {"from-mesh": _from_mesh, "from-views": _from_views, "from-box": _from_box}
    model = build[arguments.action](arguments)
    save_model(model, arguments.output)
    _describe(model, arguments.output)


def _from_mesh(arguments: Namespace) -> ObjectModel:
    from mopg_ros.io.meshes import load_mesh

    return _model_of(load_mesh(arguments.mesh, arguments.units), arguments)


def _from_box(arguments: Namespace) -> ObjectModel:
    size = [length * METRES_PER_UNIT[arguments.units] for length in arguments.size]
    check_size(size)
    pictures = {}
    for face in FACES:
        path, corners = getattr(arguments, face), getattr(arguments, f"{face}_corners")
        if path:
            photo = read_rgb(path)
            pictures[face] = straighten(photo, corners, face, size) if corners else photo
        elif corners:
            raise InputError(f"--{face}-corners needs --{face}")
    if not pictures:
        raise InputError("give a photo of at least one face, such as --front PHOTO")
    return _model_of(carton_mesh(size, pictures), arguments)


def _model_of(mesh: TexturedMesh, arguments: Namespace) -> ObjectModel:
    from mopg_ros.modelling.from_mesh import model_from_mesh
    from mopg_ros.vision.render import preview

    if arguments.preview:
        write_png(preview(mesh), arguments.preview)
    return model_from_mesh(mesh, arguments.name, progress=progress)


def _from_views(arguments: Namespace) -> ObjectModel:
    from mopg_ros.modelling.from_views import Photo, model_from_views

    scene = read_scene(arguments.scene, use_depth=False)
    truth = read_true_poses(arguments.scene)
    sightings = [
        (index, instance, pose)
        for index, image_id in enumerate(scene.image_ids)
        for instance, (obj_id, pose) in enumerate(truth.get(image_id, []))
        if obj_id == arguments.obj_id
    ]
    if not sightings:
        ids = sorted({obj_id for objects in truth.values() for obj_id, _ in objects})
        raise InputError(f"no image of {scene.path} shows obj_id {arguments.obj_id}; it has {ids}")

    def photo(view: int) -> Photo:
        index, instance, _ = sightings[view]
        frame = scene[index]
        return Photo(frame.camera, frame.gray, read_mask(scene.path, frame.image_id, instance))

    poses = np.array([pose for *_, pose in sightings])
    return model_from_views(poses, photo, arguments.name, _bounds(arguments.bounds), progress)


def _bounds(millimetres: list[float] | None) -> Array | None:
    if millimetres is None:
        return None
    bounds: Array = np.reshape(millimetres, (2, 3)) * METRES_PER_UNIT["mm"]
    if not (bounds[0] < bounds[1]).all():
        raise InputError("--bounds takes the lowest corner, then the highest")
    return bounds


def _describe(model: ObjectModel, path: Path) -> None:
    def millimetres(values: Array, separator: str) -> str:
        return separator.join(f"{round(v * 1e3, 1) + 0:.1f}" for v in values) + " mm"

    rows = [
        ("name", model.name),
        ("file", f"{path} ({path.stat().st_size / 1e6:.1f} MB)"),
        ("size", millimetres(np.ptp(model.bounds, axis=0), " x ")),
        ("centre", millimetres(model.centre, ", ")),
        ("features", f"{len(model)}, at {len(np.unique(model.landmarks))} spots"),
        ("repeated print", f"{1 - model.distinct.mean():.0%} of the features"),
        ("position error", f"{np.median(model.position_sigmas) * 1e3:.2f} mm (median)"),
    ]
    print(table(rows))

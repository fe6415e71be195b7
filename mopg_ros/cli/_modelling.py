"""The work behind `mopg model`."""

from __future__ import annotations

from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.units import METRES_PER_UNIT
from mopg_ros.io.files import atomic_write, check_writable
from mopg_ros.io.images import check_replaceable, images_in, read_rgb, write_png
from mopg_ros.io.model_file import load_model, save_model
from mopg_ros.io.scene import read_scene, read_true_poses, read_visible
from mopg_ros.io.terminal import printable, progress, table, warn
from mopg_ros.modelling.coverage import advice
from mopg_ros.modelling.cylinder import check_can, cylinder_mesh, label_share
from mopg_ros.modelling.sheet import PAPERS, sheet_pdf
from mopg_ros.report.model_picture import model_picture
from mopg_ros.values import ObjectModel, check_name
from mopg_ros.vision.carton import carton_mesh, check_size, straighten
from mopg_ros.vision.detector import DetectorSettings, limit_threads
from mopg_ros.vision.faces import FACES
from mopg_ros.vision.mesh import TexturedMesh

if TYPE_CHECKING:
    from mopg_ros.modelling.from_captures import Built

_PHOTOGRAPHED = ("from-photos", "from-bag", "from-views")
_MOST_CAN_PHOTOS = 16
# The relative error that cropping photos by hand leaves in the size of a can's print. Judged.
_UNWRAPPING_ERROR = 0.01
_NEXT_PHOTOS = {
    "top": "Add photos from above.",
    "bottom": "For the bottom, photograph the object again upside down, and give --turned-over.",
}
_NEXT_STEPS = {
    "from-photos": (_NEXT_PHOTOS, "Add photos that face those sides squarely, if they have print."),
    "from-bag": (
        {"bottom": ""},
        "Record again, and also face those sides squarely, if they have print.",
    ),
    "from-views": ({}, "Add photos that face those sides squarely, if they have print."),
    "from-cylinder": ({"top": "", "bottom": ""}, "Add photos of those sides, if they have print."),
}


def run(arguments: Namespace) -> None:
    if arguments.action == "info":
        _describe(load_model(arguments.model), arguments.model)
        return
    check_writable(arguments.output)
    if arguments.action == "sheet":
        _write_sheet(arguments)
        return
    check_name(arguments.name)
    limit_threads(DetectorSettings().threads)
    if next_steps := _NEXT_STEPS.get(arguments.action):
        picture = arguments.preview or arguments.output.with_suffix(".preview.png")
        check_writable(picture)
        check_replaceable(picture)
    if arguments.action in _PHOTOGRAPHED:
        built = _from_photographs(arguments)
        model, mesh, views = built.model, built.mesh, built.views
    else:
        builders = {"from-mesh": _from_mesh, "from-box": _from_box, "from-cylinder": _from_cylinder}
        model, mesh, views = builders[arguments.action](arguments), None, ()
    save_model(model, arguments.output)
    _describe(model, arguments.output)
    if next_steps:
        write_png(model_picture(model, mesh, views), picture)
        print("", *advice(model, *next_steps), printable(f"Look at {picture}."), sep="\n")
    if arguments.action in _PHOTOGRAPHED:
        _save_companions(built, arguments)


def _from_photographs(arguments: Namespace) -> Built:
    if arguments.mesh:
        check_writable(arguments.mesh)
    if arguments.action == "from-views":
        return _from_views(arguments)
    from mopg_ros.cli._photo_modelling import from_bag, from_photos

    return (from_photos if arguments.action == "from-photos" else from_bag)(arguments)


def _save_companions(built: Built, arguments: Namespace) -> None:
    from mopg_ros.cli._photo_modelling import save_lens
    from mopg_ros.io.meshes import save_glb

    if built.lens:
        save_lens(built.lens, arguments)
    if arguments.mesh:
        if built.mesh is None:
            raise InputError(f"the model is saved, but it has no surface for {arguments.mesh}")
        save_glb(built.mesh, arguments.mesh)


def _write_sheet(arguments: Namespace) -> None:
    content = sheet_pdf([arguments.paper] if arguments.paper else list(PAPERS))
    with atomic_write(arguments.output) as file:
        file.write(content)
    print(printable(f"Wrote {arguments.output}. Print the page for your paper at actual size."))


def _from_cylinder(arguments: Namespace) -> ObjectModel:
    from mopg_ros.modelling.unwrapping import unwrap
    from mopg_ros.vision.from_mesh import model_from_mesh

    unit = METRES_PER_UNIT[arguments.units]
    diameter, height = arguments.diameter * unit, arguments.height * unit
    check_can(diameter, height)
    if arguments.label:
        label, known = read_rgb(arguments.label), None
        share, error = label_share(label, diameter, height), 0.0
    else:
        files = [
            file
            for path in arguments.photos
            for file in (images_in(path) if path.is_dir() else [path])
        ]
        if not 0 < len(files) <= _MOST_CAN_PHOTOS:
            raise InputError(
                f"give 1 to {_MOST_CAN_PHOTOS} photos, not {len(files)}; for more, use from-photos"
            )
        label, known = unwrap({str(file): read_rgb(file) for file in files}, diameter, height)
        share, error = 1.0, _UNWRAPPING_ERROR
    mesh = cylinder_mesh(diameter, height, label, share, known)
    return replace(model_from_mesh(mesh, arguments.name, progress=progress), scale_error=error)


def _from_mesh(arguments: Namespace) -> ObjectModel:
    from mopg_ros.io.meshes import load_mesh

    return _model_of(load_mesh(arguments.mesh, arguments.units, warn), arguments)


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
    from mopg_ros.vision.from_mesh import model_from_mesh
    from mopg_ros.vision.render import preview

    if arguments.preview:
        write_png(preview(mesh), arguments.preview)
    return model_from_mesh(mesh, arguments.name, progress=progress)


def _from_views(arguments: Namespace) -> Built:
    from mopg_ros.modelling.from_views import Photo, model_from_views

    scene = read_scene(arguments.scene, not arguments.no_depth)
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
        mask = read_visible(scene.path, frame.image_id, instance)
        return Photo(frame.camera, frame.gray, mask, frame.rgb, frame.depth)

    poses = np.array([pose for *_, pose in sightings])
    return model_from_views(poses, photo, arguments.name, _bounds(arguments.bounds), progress, warn)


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
    ]
    if len(model):
        rows += [
            ("features", f"{len(model)}, at {len(np.unique(model.landmarks))} spots"),
            ("repeated print", f"{1 - model.distinct.mean():.0%} of the features"),
            ("position error", f"{np.median(model.position_sigmas) * 1e3:.2f} mm (median)"),
        ]
    else:
        turns, axes = model.own_symmetries.discrete, model.own_symmetries.continuous
        rows += [
            ("features", "none, for lack of print: it is found by its shape, best with depth"),
            ("symmetry", f"{len(turns) + 1} like orientations, {len(axes)} free axes"),
        ]
    rows.append(("surface", _surface_note(model)))
    if model.scale_error:
        rows.append(("scale error", f"{model.scale_error:.1%}"))
    print(table(rows))


def _surface_note(model: ObjectModel) -> str:
    if model.surface is None:
        return "none; if it is rebuilt, colour and depth will check its poses"
    whole = (
        "" if model.has_whole_surface else ", only where the print is, so not used to check poses"
    )
    return f"{len(model.surface.points)} points{whole}"

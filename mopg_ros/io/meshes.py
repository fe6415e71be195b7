"""Textured meshes from PLY, OBJ and glTF files."""

import logging
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import trimesh

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.placements import transformed
from mopg_ros.geometry.units import METRES_PER_UNIT
from mopg_ros.io._mesh_files import MeshFiles
from mopg_ros.io.files import cause_of
from mopg_ros.io.images import decode_texture
from mopg_ros.values import check_diameter
from mopg_ros.vision.mesh import TexturedMesh

# Without a handler, Python would print the tracebacks that trimesh logs.
logging.getLogger("trimesh").addHandler(logging.NullHandler())


def load_mesh(path: str | Path, units: str) -> TexturedMesh:
    """Every part of a mesh file whose lengths are in "m", "cm" or "mm", as one mesh in metres."""
    path = Path(path)
    if units not in METRES_PER_UNIT:
        raise InputError(f"units must be one of {', '.join(METRES_PER_UNIT)}, not {units!r}")
    parts = _parts(path)
    if not parts:
        raise InputError(f"{path} holds no triangles")
    if not any(_texture_of(part) is not None for part, _ in parts):
        raise InputError(f"{path} has no texture: it needs an image and texture coordinates")
    mesh = _joined(path, parts, METRES_PER_UNIT[units])
    size = float(np.linalg.norm(np.ptp(mesh.bounds, axis=0)))
    check_diameter(size, f"is {path} really in {units}? Check --units")
    return mesh


def _parts(path: Path) -> list[tuple[Any, Array]]:
    """Each mesh of the scene graph, with its transform."""
    files = MeshFiles(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            scene: Any = trimesh.load(files.content, files.kind, files, "scene", process=False)
        placed = [scene.graph[node] for node in sorted(scene.graph.nodes_geometry)]
    except Exception as error:  # The parsers raise whatever they happen to stumble on.
        cause = cause_of(error)
        files.faults.append(InputError(f"{path} is damaged, or not {files.kind.upper()} ({cause})"))
    if files.faults:
        raise files.faults[0]
    parts = [(scene.geometry[name], transform) for transform, name in placed]
    return [(part, pose) for part, pose in parts if len(getattr(part, "faces", ()))]


def _texture_of(part: Any) -> Any:
    material = getattr(part.visual, "material", None)
    image = getattr(material, "baseColorTexture", None) or getattr(material, "image", None)
    # Where a file names no image, trimesh makes up a blank one, which has no file format.
    if image is None or image.format is None or part.visual.uv is None:
        return None
    return image


def _joined(path: Path, parts: list[tuple[Any, Array]], scale: float) -> TexturedMesh:
    vertices: list[Array] = []
    faces, uvs, materials = [], [], []
    textures: dict[int, Array] = {}
    for part, pose in parts:
        corners = np.asarray(part.faces)
        image = _texture_of(part)
        uv = np.zeros((len(part.vertices), 2)) if image is None else np.asarray(part.visual.uv)
        if np.shape(part.vertices) != (len(uv), 3) or uv[:, :2].shape[1] != 2:
            raise InputError(f"{path} is damaged: a vertex lacks one of its coordinates")
        if not 0 <= corners.min() <= corners.max() < len(part.vertices):
            raise InputError(f"{path} is damaged: its faces refer to vertices that it lacks")
        key = id(part if image is None else image)
        if key not in textures:
            textures[key] = _plain(part) if image is None else decode_texture(image, path)
        used, renumbered = np.unique(corners, return_inverse=True)
        faces.append(renumbered.reshape(-1, 3) + sum(map(len, vertices)))
        vertices.append((transformed(pose, np.asarray(part.vertices)[used])) * scale)
        uvs.append(uv[corners, :2])
        materials.append(np.full(len(corners), list(textures).index(key)))
    if not all(np.isfinite(array).all() for array in (*vertices, *uvs)):
        raise InputError(f"{path} is damaged: it holds NaN or infinity")
    return TexturedMesh(
        vertices=np.concatenate(vertices),
        faces=np.concatenate(faces),
        uvs=np.concatenate(uvs),
        materials=np.concatenate(materials),
        textures=tuple(textures.values()),
    )


def _plain(part: Any) -> Array:
    """One texel, for a part without an image."""
    colour = getattr(part.visual, "material", part.visual).main_color
    return np.array(colour[:3], np.uint8).reshape(1, 1, 3)

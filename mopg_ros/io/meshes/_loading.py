"""Meshes with textures, vertex colours or neither, from PLY, OBJ, glTF, Collada, STL, or a zip."""

import io
import logging
import warnings
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from PIL import Image

from mopg_ros._common import Array, Complain, InputError
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.units import metres_per
from mopg_ros.io.files import cause_of
from mopg_ros.io.images import decode_texture
from mopg_ros.io.meshes._archive import unzipped
from mopg_ros.io.meshes._files import MeshFiles
from mopg_ros.values import check_diameter
from mopg_ros.vision.mesh import TexturedMesh, colour_chart

# Without a handler, Python would print the tracebacks that trimesh logs.
logging.getLogger("trimesh").addHandler(logging.NullHandler())

# The grey levels by which JPEG may vary one colour.
_FLAT_COLOUR = 3


def load_mesh(path: str | Path, units: str, report: Complain = warnings.warn) -> TexturedMesh:
    """Every part of a mesh file in "m", "cm", "mm" or "in", as one mesh in metres.

    Collada states its own unit, which is applied first. An absent material file goes to `report`.
    """
    path, scale = Path(path), metres_per(units)
    if path.suffix.lower() == ".zip":
        with unzipped(path) as inner:
            return load_mesh(inner, units, report)
    parts = _parts(files := MeshFiles(path))
    if not parts:
        raise InputError(f"{path} holds no triangles")
    coloured = any(_texture_of(p) is not None or _colours_of(p) is not None for p, _ in parts)
    if files.has_images and not coloured:
        raise InputError(f"{path} has no texture coordinates for its image")
    for absence in files.absent_libraries:
        report(f"{absence}; without it, the object counts as plain")
    mesh = _joined(path, parts, scale * files.collada.metres)
    size = float(np.linalg.norm(np.ptp(mesh.bounds, axis=0)))
    check_diameter(size, f"is {path} really in {units}? Check --units")
    return mesh


def _parts(files: MeshFiles) -> list[tuple[Any, Array]]:
    """Each mesh of the scene graph, with its transform."""
    path = files.mesh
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
    upright = np.eye(4)
    upright[:3, :3] = files.collada.upright
    if len(files.uv_transforms) not in (0, len(scene.geometry)):
        raise InputError(f"{path} has texture transforms and parts that are no triangles")
    for part, matrix in zip(scene.geometry.values(), files.uv_transforms, strict=False):
        if _texture_of(part) is not None:
            part.visual.uv = part.visual.uv @ matrix[:2, :2].T + matrix[:2, 2]
    parts = [(scene.geometry[name], upright @ transform) for transform, name in placed]
    points = sum(len(part.vertices) for part, _ in parts if isinstance(part, trimesh.PointCloud))
    parts = [(part, pose) for part, pose in parts if len(getattr(part, "faces", ()))]
    if points and not parts:
        raise InputError(
            f"{path} is a point cloud of {points} points, and holds no triangles: make a mesh of "
            "it, as with MeshLab's Screened Poisson or Open3D's create_from_point_cloud_poisson"
        )
    if len(files.ply_textures) > 1:
        return [(piece, pose) for part, pose in parts for piece in _by_texture(part, files)]
    return parts


def _by_texture(part: Any, files: MeshFiles) -> Iterator[Any]:
    """A PLY's faces by their `texnumber`. trimesh would give them all one image."""
    try:
        numbers = np.ravel(part.metadata["_ply_raw"]["face"]["data"]["texnumber"]).astype(int)
    except (KeyError, ValueError):
        numbers = np.zeros(0, int)
    uv = getattr(part.visual, "uv", None)
    if uv is None or len(numbers) != len(part.faces) or numbers.max() >= len(files.ply_textures):
        raise InputError(
            f"{files.mesh} has several textures, so it must be triangles that each have a texnumber"
        )
    for number in np.unique(numbers).tolist():
        image = Image.open(io.BytesIO(files.get(files.ply_textures[max(number, 0)])))
        visual = type(part.visual)(uv=uv, image=image)
        yield trimesh.Trimesh(
            part.vertices, part.faces[numbers == number], visual=visual, process=False
        )


def _texture_of(part: Any) -> Any:
    material = getattr(part.visual, "material", None)
    image = getattr(material, "baseColorTexture", None) or getattr(material, "image", None)
    # Where a file names no image, trimesh makes up a blank one, which has no file format.
    if image is None or image.format is None or part.visual.uv is None:
        return None
    return image


def _colours_of(part: Any) -> Array | None:
    """(V, 3) where the vertices have colours that differ."""
    visual = part.visual
    # Beside a material, each of trimesh's readers puts them elsewhere.
    attributes = {**part.vertex_attributes, **getattr(visual, "vertex_attributes", {})}
    colours = visual.vertex_colors if visual.kind == "vertex" else attributes.get("color")
    if colours is None or len(colours) != len(part.vertices):
        return None
    colours = np.asarray(trimesh.visual.color.to_rgba(colours))[:, :3]
    return colours if np.ptp(colours, axis=0).any() else None


def _joined(path: Path, parts: list[tuple[Any, Array]], scale: float) -> TexturedMesh:
    vertices: list[Array] = []
    faces, uvs, materials = [], [], []
    textures: dict[int, Array] = {}
    unfiltered, blanks = set(), set()
    for part, pose in parts:
        corners = np.asarray(part.faces)
        image = _texture_of(part)
        uv = np.zeros((len(part.vertices), 2)) if image is None else np.asarray(part.visual.uv)
        if np.shape(part.vertices) != (len(uv), 3) or uv[:, :2].shape[1] != 2:
            raise InputError(f"{path} is damaged: a vertex lacks one of its coordinates")
        if not 0 <= corners.min() <= corners.max() < len(part.vertices):
            raise InputError(f"{path} is damaged: its faces refer to vertices that it lacks")
        key = id(part if image is None else image)
        corner_uvs = uv[corners, :2]
        if image is None and (colours := _colours_of(part)) is not None:
            textures[key], corner_uvs = colour_chart(colours[corners])
            unfiltered.add(list(textures).index(key))
        elif image is None:
            textures[key] = _plain(part)
            blanks.add(list(textures).index(key))
        elif key not in textures:
            textures[key] = decode_texture(image, path)
            # CAD programs export a part's one colour as an image.
            if np.ptp(textures[key], axis=(0, 1)).max() <= _FLAT_COLOUR:
                blanks.add(list(textures).index(key))
        used, renumbered = np.unique(corners, return_inverse=True)
        faces.append(renumbered.reshape(-1, 3) + sum(map(len, vertices)))
        vertices.append((transformed(pose, np.asarray(part.vertices)[used])) * scale)
        uvs.append(corner_uvs)
        materials.append(np.full(len(corners), list(textures).index(key)))
    if not all(np.isfinite(array).all() for array in (*vertices, *uvs)):
        raise InputError(f"{path} is damaged: it holds NaN or infinity")
    return TexturedMesh(
        vertices=np.concatenate(vertices),
        faces=np.concatenate(faces),
        uvs=np.concatenate(uvs),
        materials=np.concatenate(materials),
        textures=tuple(textures.values()),
        charts=frozenset(unfiltered),
        blanks=frozenset(blanks),
    )


def _plain(part: Any) -> Array:
    """One texel, for a part without an image."""
    colour = getattr(part.visual, "material", part.visual).main_color
    return np.array(colour[:3], np.uint8).reshape(1, 1, 3)

"""Textured meshes from PLY, OBJ and glTF files."""

import io
import logging
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import trimesh
from trimesh.resolvers import FilePathResolver

from mopg_ros._common import Array, InputError
from mopg_ros.estimator.model import check_diameter
from mopg_ros.io.files import read_text
from mopg_ros.io.images import decode_texture
from mopg_ros.io.units import METRES_PER_UNIT
from mopg_ros.vision.mesh import TexturedMesh

MAX_MESH_BYTES = 256 << 20
_FORMATS = ("ply", "obj", "glb", "gltf")
_PLY_HEADER_BYTES = 1 << 16
_MAP_OPTIONS = re.compile(r"^(-[a-z]+(\s+([-+.\d]+|on|off))+\s+)+")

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


class _Companions(FilePathResolver):
    """Finds the materials and textures that a mesh names, and remembers what went wrong."""

    def __init__(self, mesh: Path) -> None:
        super().__init__(str(mesh))
        self.mesh = mesh
        self.faults: list[InputError] = []

    def get(self, name: str) -> bytes:
        try:
            file = self._find(name)
            return _tidy_text(file) if file.suffix.lower() == ".mtl" else _read_bytes(file)
        except InputError as error:
            self.faults.append(error)
            raise

    def _find(self, name: str) -> Path:
        """Exporters leave quotes, backslashes, another computer's folders and the wrong case."""
        written = Path(_MAP_OPTIONS.sub("", name.strip()).strip('"').replace("\\", "/"))
        folder = self.mesh.parent
        beside = [f for f in sorted(folder.iterdir()) if f.name.lower() == written.name.lower()]
        for file in (folder / written, folder / written.name, *beside):
            if file.is_file():
                return file
        raise InputError(f"{self.mesh} needs {written}, which is missing")


def _parts(path: Path) -> list[tuple[Any, Array]]:
    """Each mesh of the scene graph, with its transform."""
    kind = path.suffix.lower().lstrip(".")
    if kind not in _FORMATS:
        raise InputError(f"{path} is not a PLY, OBJ, GLB or glTF file")
    content, companions = io.BytesIO(_content(path, kind)), _Companions(path)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            scene: Any = trimesh.load(content, kind, companions, force="scene", process=False)
        placed = [scene.graph[node] for node in sorted(scene.graph.nodes_geometry)]
    except Exception as error:  # The parsers raise whatever they happen to stumble on.
        cause = (str(error) or type(error).__name__).splitlines()[0][:200]
        damage = InputError(f"{path} is damaged, or not {kind.upper()} ({cause})")
        raise next(iter(companions.faults), damage) from None
    if companions.faults:
        raise companions.faults[0]
    parts = [(scene.geometry[name], transform) for transform, name in placed]
    return [(part, pose) for part, pose in parts if len(getattr(part, "faces", ()))]


def _content(path: Path, kind: str) -> bytes:
    content = _read_bytes(path)
    header = content[:_PLY_HEADER_BYTES].partition(b"end_header")[0]
    if kind == "glb" or b"format binary" in header:
        text = header
    elif kind == "gltf":
        return read_text(path).encode()
    else:
        text = content = _tidy_text(path)
    if kind == "ply":
        _check_ply(path, text)
    return content


def _check_ply(path: Path, text: bytes) -> None:
    """Refuse what trimesh would misread in silence."""
    header, _, body = text.partition(b"end_header")
    if header.lower().count(b"texturefile") > 1:
        raise InputError(f"{path} has several textures: export it as OBJ or GLB")
    rows = sum(map(int, re.findall(rb"^element \w+ (\d+)", header, re.MULTILINE)))
    if body and body.count(b"\n") - 1 < rows:
        raise InputError(f"{path} is cut short: its header promises {rows} rows")


def _tidy_text(path: Path) -> bytes:
    """UTF-8, with no blank line, remark or indentation, and one space between words."""
    lines = (" ".join(line.split()) for line in read_text(path, MAX_MESH_BYTES).split("\n"))
    return "".join(f"{line}\n" for line in lines if line and line[0] != "#").encode()


def _read_bytes(path: Path) -> bytes:
    try:
        if path.stat().st_size > MAX_MESH_BYTES:
            raise InputError(f"{path} is over the limit of {MAX_MESH_BYTES >> 20} MB")
        return path.read_bytes()
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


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
        if not 0 <= corners.min() <= corners.max() < len(part.vertices):
            raise InputError(f"{path} is damaged: its faces refer to vertices that it lacks")
        image = _texture_of(part)
        key = id(part if image is None else image)
        if key not in textures:
            textures[key] = _plain(part) if image is None else decode_texture(image, path)
        uv = np.zeros((len(part.vertices), 2)) if image is None else np.asarray(part.visual.uv)
        used, renumbered = np.unique(corners, return_inverse=True)
        faces.append(renumbered.reshape(-1, 3) + sum(map(len, vertices)))
        vertices.append((np.asarray(part.vertices)[used] @ pose[:3, :3].T + pose[:3, 3]) * scale)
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

"""A mesh file and its companions, put in the form that trimesh reads without surprises."""

import io
import re
from pathlib import Path
from urllib.parse import unquote

from trimesh.resolvers import FilePathResolver

from mopg_ros._common import Array, InputError
from mopg_ros.io.files import as_text, read_bytes
from mopg_ros.io.images import check_image
from mopg_ros.io.meshes._collada import Collada, read_collada
from mopg_ros.io.meshes._gltf import texture_transforms

MAX_MESH_BYTES = 256 << 20
MESH_FORMATS = ("glb", "gltf", "obj", "dae", "ply", "stl")
_PLY_HEADER_BYTES = 1 << 16
_MAP_OPTION = re.compile(r"-([a-z]+)((?: (?:[-+]?\d*\.?\d+|on|off))+) ")
_NEUTRAL_OPTIONS = {"s": 1.0, "o": 0.0}


class MeshFiles(FilePathResolver):
    """Finds what a mesh names, and keeps the faults that trimesh would only log."""

    def __init__(self, mesh: Path) -> None:
        self.mesh, self.kind = mesh, mesh.suffix.lower().lstrip(".")
        if self.kind not in MESH_FORMATS:
            raise InputError(
                f"{mesh} is not a PLY, OBJ, GLB, glTF, Collada or STL file, or a zip of one"
            )
        content = read_bytes(mesh, MAX_MESH_BYTES)
        self.collada = read_collada(content, mesh) if self.kind == "dae" else Collada(content)
        content = _tidied(self.collada.content, mesh, self.kind)
        self.uv_transforms: list[Array] = []
        """Of each primitive of a glTF, if any has one."""
        if self.kind in ("glb", "gltf"):
            self.uv_transforms = texture_transforms(content, mesh)
        header = content[:_PLY_HEADER_BYTES].partition(b"end_header")[0] * (self.kind == "ply")
        textures = re.findall(rb"(?im)^comment\s+texturefile\s+(.+?)\s*$", header)
        self.ply_textures = [name.decode(errors="replace") for name in textures]
        super().__init__(str(mesh))
        self.content = io.BytesIO(content)
        self.faults: list[InputError] = []
        self.absent_libraries: list[InputError] = []
        self.has_images = False
        self._folders = [mesh.parent]
        names = re.findall(rb"^mtllib (.+)", content, re.MULTILINE) if self.kind == "obj" else []
        self._libraries = [name.decode() for name in dict.fromkeys(names)]

    def get(self, name: str) -> bytes:
        try:
            return self._materials() if name in self._libraries else self._asset(name)
        except InputError as error:
            self.faults.append(error)
            raise

    def _materials(self) -> bytes:
        """All of an OBJ's libraries as one, since trimesh asks only for the first."""
        files = []
        for name in self._libraries:
            try:
                files.append(self._find(name))
            except InputError as error:
                self.absent_libraries.append(error)
        self._folders += [file.parent for file in files]
        return b"".join(_tidy_text(read_bytes(file, MAX_MESH_BYTES)) for file in files)

    def _asset(self, name: str) -> bytes:
        while option := _MAP_OPTION.match(name):
            neutral = _NEUTRAL_OPTIONS.get(option[1])
            if neutral is not None and any(float(v) != neutral for v in option[2].split()[:2]):
                raise InputError(f"{self.mesh} scales or shifts a texture: bake that into its UVs")
            name = name[option.end() :]
        file = self._find(name)
        if file.suffix.lower() != ".bin":
            check_image(file)
            self.has_images = True
        return read_bytes(file, MAX_MESH_BYTES)

    def _find(self, name: str) -> Path:
        """Exporters leave quotes, backslashes, another computer's folders and the wrong case."""
        written = Path(name.strip('" ').replace("\\", "/"))
        if self.kind == "dae":
            written = Path(unquote(str(written)).removeprefix("file:"))
        # A letter in a legacy encoding may be any.
        name_alike = re.compile(re.escape(written.name).replace("\ufffd", "."), re.IGNORECASE)
        for folder in reversed(self._folders):
            beside = [f for f in sorted(folder.iterdir()) if name_alike.fullmatch(f.name)]
            for file in (folder / written, folder / written.name, *beside):
                if file.is_file():
                    return file
        raise InputError(f"{self.mesh} needs {written}, which is missing")


def _tidied(content: bytes, path: Path, kind: str) -> bytes:
    if kind == "stl":
        # trimesh refuses any byte after a binary one's last triangle. Text gives a huge count.
        return content[: 84 + 50 * int.from_bytes(content[80:84], "little")]
    if kind not in ("obj", "ply", "gltf"):
        return content
    header = content[:_PLY_HEADER_BYTES].partition(b"end_header")[0]
    binary = b"format binary" in header
    content = content if binary else _tidy_text(content)
    if kind == "ply":
        _check_ply(path, header if binary else content)
    return content


def _check_ply(path: Path, text: bytes) -> None:
    """Refuse what trimesh would misread in silence."""
    header, _, body = text.partition(b"end_header")
    rows = sum(map(int, re.findall(rb"^element \w+ (\d+)", header, re.MULTILINE)))
    if body and body.count(b"\n") - 1 < rows:
        raise InputError(f"{path} is cut short: its header promises {rows} rows")


def _tidy_text(content: bytes) -> bytes:
    """With no blank line, remark or indentation, any of which can make trimesh lose a line."""
    lines = (" ".join(line.split()) for line in as_text(content, "replace").split("\n"))
    return "".join(f"{line}\n" for line in lines if line and line[0] != "#").encode()

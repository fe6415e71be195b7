"""A mesh file and its companions, put in the form that trimesh reads without surprises."""

import io
import re
from pathlib import Path
from urllib.parse import unquote

from trimesh.resolvers import FilePathResolver

from mopg_ros._common import Array, InputError
from mopg_ros.io.files import cause_of, read_text
from mopg_ros.io.images import check_image
from mopg_ros.io.meshes._gltf import texture_transforms

MAX_MESH_BYTES = 256 << 20
MESH_FORMATS = ("glb", "gltf", "obj", "dae", "ply", "stl")
_PLY_HEADER_BYTES = 1 << 16
_UNREAD_EXTENSIONS = rb'"(KHR_draco_mesh_compression|\w+_meshopt_compression)"'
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
        content = _content(mesh, self.kind)
        self.uv_transforms: dict[str, Array] = {}
        """By the name of a glTF's material."""
        if self.kind in ("glb", "gltf"):
            content, self.uv_transforms = texture_transforms(content, mesh)
        header = content[:_PLY_HEADER_BYTES].partition(b"end_header")[0] * (self.kind == "ply")
        textures = re.findall(rb"(?im)^comment\s+texturefile\s+(.+?)\s*$", header)
        self.ply_textures = [name.decode(errors="replace") for name in textures]
        super().__init__(str(mesh))
        self.content = io.BytesIO(content)
        self.faults: list[InputError] = []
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
        files = [self._find(name) for name in self._libraries]
        self._folders += [file.parent for file in files]
        return b"".join(map(_tidy_text, files))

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
        return _read_bytes(file)

    def _find(self, name: str) -> Path:
        """Exporters leave quotes, backslashes, another computer's folders and the wrong case."""
        written = Path(name.strip('" ').replace("\\", "/"))
        if self.kind == "dae":
            written = Path(unquote(str(written)).removeprefix("file:"))
        for folder in reversed(self._folders):
            beside = [f for f in sorted(folder.iterdir()) if f.name.lower() == written.name.lower()]
            for file in (folder / written, folder / written.name, *beside):
                if file.is_file():
                    return file
        raise InputError(f"{self.mesh} needs {written}, which is missing")


def _content(path: Path, kind: str) -> bytes:
    content = _read_bytes(path)
    if kind == "dae":
        # The text is UTF-8 now, whatever it declares. Entities could expand without bound.
        text = re.sub(r"^\s*<\?xml[^>]*>", "", read_text(path, MAX_MESH_BYTES))
        if "<!ENTITY" in text:
            raise InputError(f"{path} declares XML entities: export it without them")
        return text.encode()
    if kind in ("glb", "gltf"):
        content = content if kind == "glb" else read_text(path).encode()
        if extension := re.search(_UNREAD_EXTENSIONS, content):
            raise InputError(f"{path} uses {extension[1].decode()}: export it without that")
        return content
    if kind == "stl":
        binary = len(content) == 84 + 50 * int.from_bytes(content[80:84], "little")
        return content if binary else _tidy_text(path)
    header = content[:_PLY_HEADER_BYTES].partition(b"end_header")[0]
    binary = b"format binary" in header
    content = content if binary else _tidy_text(path)
    if kind == "ply":
        _check_ply(path, header if binary else content)
    return content


def _check_ply(path: Path, text: bytes) -> None:
    """Refuse what trimesh would misread in silence."""
    header, _, body = text.partition(b"end_header")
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
        raise InputError(f"cannot read {path}: {cause_of(error)}") from None

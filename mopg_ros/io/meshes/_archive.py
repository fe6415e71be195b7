"""A mesh and its companions in a zip file, as phone scanners export them."""

import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from mopg_ros._common import InputError
from mopg_ros.io.files import cause_of
from mopg_ros.io.meshes._files import MAX_MESH_BYTES, MESH_FORMATS

_MOST_FILES, _MOST_BYTES = 1000, 4 * MAX_MESH_BYTES


@contextmanager
def unzipped(archive: Path) -> Iterator[Path]:
    """Its one mesh, in a temporary folder. Errors name the archive, not that folder."""
    with TemporaryDirectory(prefix="mopg-") as folder:
        try:
            yield _chief_mesh(archive, _extract(archive, folder))
        except InputError as error:
            raise InputError(str(error).replace(folder, str(archive))) from None


def _extract(archive: Path, folder: str) -> list[Path]:
    try:
        with zipfile.ZipFile(archive) as zipped:
            members = [member for member in zipped.infolist() if not member.is_dir()]
            if len(members) > _MOST_FILES or sum(m.file_size for m in members) > _MOST_BYTES:
                raise InputError(
                    f"{archive} is over the limit of {_MOST_FILES} files or {_MOST_BYTES >> 20} MB"
                )
            for member in members:
                member.filename = member.filename.replace("\\", "/")
            # zipfile strips roots and "..", makes no links, and stops at a member's declared size.
            return [Path(zipped.extract(member, folder)) for member in members]
    except InputError:
        raise
    except Exception as error:  # zipfile raises whatever it stumbles on.
        raise InputError(f"cannot read {archive}: {cause_of(error)}") from None


def _chief_mesh(archive: Path, files: list[Path]) -> Path:
    """Of several forms of one scan, the one that is likeliest to have a texture."""
    for kind in MESH_FORMATS:
        meshes = [f for f in files if f.suffix.lower() == f".{kind}" and not f.name.startswith(".")]
        if len(meshes) > 1:
            names = ", ".join(mesh.name for mesh in meshes[:5])
            raise InputError(f"{archive} holds several meshes, {names}: unpack it and name one")
        if meshes:
            return meshes[0]
    raise InputError(f"{archive} holds no PLY, OBJ, GLB, glTF or Collada file")

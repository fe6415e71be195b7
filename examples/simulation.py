"""What the simulated cells share: MuJoCo itself, and our meshes and poses in its terms."""

import os
from functools import lru_cache

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from mopg_ros._common import Array, extra
from mopg_ros.vision.mesh import TexturedMesh

os.environ.setdefault("MUJOCO_GL", "osmesa")
mujoco = extra("mujoco", "pick", "the simulated workcell")

_TEXTURE_SIDE = 1024


def wxyz(T: Array) -> Array:
    return np.roll(Rotation.from_matrix(T[:3, :3]).as_quat(), 1)


def wood(rng: np.random.Generator) -> bytes:
    """A PNG file for a table's top."""
    streaks = cv2.resize(rng.normal(1, 0.06, (256, 6)), (512, 512))[..., None]
    return _png((streaks * rng.uniform(0.5, 1) * [205, 175, 135]).clip(0, 255))


def mesh_asset(name: str, mesh: TexturedMesh, files: dict[str, bytes]) -> str:
    """The XML of a mesh and a material of that name. What they read is added to `files`."""
    files[f"{name}.obj"], files[f"{name}.png"] = _files_of(mesh)
    return (
        f'<texture name="{name}" type="2d" file="{name}.png"/>'
        f'<material name="{name}" texture="{name}" specular="0.4" shininess="0.6"/>'
        f'<mesh name="{name}" file="{name}.obj" maxhullvert="96" inertia="convex"/>'
    )


@lru_cache(32)
def _files_of(mesh: TexturedMesh) -> tuple[bytes, bytes]:
    """An OBJ file, and its textures side by side in a PNG file."""
    side, count = (_TEXTURE_SIDE, _TEXTURE_SIDE), len(mesh.textures)
    atlas = np.hstack([cv2.resize(t, side, interpolation=cv2.INTER_AREA) for t in mesh.textures])
    uvs = (mesh.uvs + np.outer(mesh.materials, [1, 0])[:, None]) / [count, 1]
    corners = np.dstack([mesh.faces, np.arange(mesh.faces.size).reshape(-1, 3)]) + 1
    lines = [
        *("v {} {} {}".format(*row) for row in mesh.vertices.tolist()),
        *("vt {} {}".format(*row) for row in uvs.reshape(-1, 2).tolist()),
        *("f {}/{} {}/{} {}/{}".format(*row) for row in corners.reshape(-1, 6).tolist()),
    ]
    return "\n".join(lines).encode(), _png(atlas)


def _png(rgb: Array) -> bytes:
    return cv2.imencode(".png", rgb[..., ::-1].astype(np.uint8))[1].tobytes()

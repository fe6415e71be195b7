"""The bare shape of a robot's link or hand, as rviz and MoveIt read it."""

import os
from pathlib import Path

import numpy as np
import trimesh

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.poses import transformed
from mopg_ros.io.files import cause_of
from mopg_ros.io.meshes._archive import unzipped
from mopg_ros.io.meshes._files import MeshFiles

MAX_ROBOT_MESH_BYTES = 50_000_000


def load_robot_mesh(path: Path) -> Array:
    """Its triangles (F, 3, 3). Collada's unit counts, but its up axis does not."""
    if not os.path.isfile(path):  # noqa: PTH113 (Path.is_file raises on long names)
        raise InputError(f"there is no file {path}")
    if (size := path.stat().st_size) > MAX_ROBOT_MESH_BYTES:
        raise InputError(
            f"{path} has {size / 1e6:.0f} MB, over the limit of {MAX_ROBOT_MESH_BYTES / 1e6:.0f}; "
            "use a collision mesh"
        )
    if path.suffix.lower() == ".zip":
        with unzipped(path) as inner:
            return load_robot_mesh(inner)
    files = MeshFiles(path)
    try:
        scene = trimesh.load_scene(
            files.content, files.kind, files, skip_materials=True, process=False
        )
        placed = (scene.graph[node] for node in scene.graph.nodes_geometry)
        parts = [
            transformed(pose, part.triangles.reshape(-1, 3)) * files.collada.metres
            for pose, name in placed
            if isinstance(part := scene.geometry[name], trimesh.Trimesh)
        ]
    except Exception as error:  # The parsers raise whatever they happen to stumble on.
        raise InputError(f"{path} is damaged, or no mesh ({cause_of(error)})") from None
    corners = np.vstack([np.zeros((0, 3)), *parts])
    if not (len(corners) and np.isfinite(corners).all()):
        raise InputError(f"{path} holds no triangles, or NaN")
    return corners.reshape(-1, 3, 3)

"""glTF's extensions, which trimesh ignores."""

import json
import math
from pathlib import Path
from typing import Any

import numpy as np

from mopg_ros._common import Array, InputError

_EXTENSION = "KHR_texture_transform"
_UNREAD = ("KHR_draco_mesh_compression", "EXT_meshopt_compression", "KHR_meshopt_compression")
_GLB_HEADER = 20
# glTF counts v from the top, and we from the bottom.
_FLIP = np.array([[1.0, 0, 0], [0, -1, 1], [0, 0, 1]])


def texture_transforms(content: bytes, path: Path) -> list[Array]:
    """For each primitive, the (3, 3) map of (u, v, 1); none if the file has no such map."""
    if content.startswith(b"glTF"):
        length = int.from_bytes(content[12:16], "little")
        content = content[_GLB_HEADER : _GLB_HEADER + length]
    if unread := [name for name in _UNREAD if f'"{name}"'.encode() in content]:
        raise InputError(f"{path} uses {unread[0]}: export it without that")
    if _EXTENSION.encode() not in content:
        return []
    try:
        document = json.loads(content)
        maps = {}
        for number, material in enumerate(document.get("materials", [])):
            texture = material.get("pbrMetallicRoughness", {}).get("baseColorTexture", {})
            maps[number] = (
                _FLIP @ _matrix(texture.get("extensions", {}).get(_EXTENSION, {})) @ _FLIP
            )
        primitives = (each for mesh in document["meshes"] for each in mesh["primitives"])
        return [maps.get(each.get("material"), np.eye(3)) for each in primitives]
    except (ValueError, TypeError, AttributeError, LookupError, RecursionError) as error:
        raise InputError(f"{path} has a texture transform that cannot be read: {error}") from None


def _matrix(transform: Any) -> Array:
    if transform.get("texCoord", 0):
        raise ValueError("it uses a second set of coordinates")
    angle, (u, v) = transform.get("rotation", 0.0), transform.get("offset", (0, 0))
    cosine, sine, (wide, high) = math.cos(angle), math.sin(angle), transform.get("scale", (1, 1))
    return np.array(
        [[cosine * wide, sine * high, u], [-sine * wide, cosine * high, v], [0, 0, 1]], float
    )

"""glTF's texture transforms, which trimesh ignores."""

import json
import math
import struct
from pathlib import Path
from typing import Any

import numpy as np

from mopg_ros._common import Array, InputError

_EXTENSION = "KHR_texture_transform"
_GLB_HEADER = struct.Struct("<4sIII4s")
# glTF counts v from the top, and we from the bottom.
_FLIP = np.array([[1.0, 0, 0], [0, -1, 1], [0, 0, 1]])


def texture_transforms(content: bytes, path: Path) -> tuple[bytes, dict[str, Array]]:
    """The file with a unique name for each material, and by those, each (3, 3) map of (u, v, 1)."""
    if _EXTENSION.encode() not in content:
        return content, {}
    binary, transforms = content.startswith(b"glTF"), {}
    try:
        start = _GLB_HEADER.size * binary
        end = start + _GLB_HEADER.unpack_from(content)[3] if binary else len(content)
        document = json.loads(content[start:end])
        for number, material in enumerate(document.get("materials", [])):
            material["name"] = str(number)
            texture = material.get("pbrMetallicRoughness", {}).get("baseColorTexture", {})
            if transform := texture.get("extensions", {}).get(_EXTENSION):
                transforms[str(number)] = _FLIP @ _matrix(transform) @ _FLIP
    except (ValueError, TypeError, AttributeError, RecursionError, struct.error) as error:
        raise InputError(f"{path} has a texture transform that cannot be read: {error}") from None
    text = json.dumps(document).encode()
    if not binary:
        return text, transforms
    text += b" " * (-len(text) % 4)
    total = start + len(text) + len(content) - end
    return _GLB_HEADER.pack(b"glTF", 2, total, len(text), b"JSON") + text + content[
        end:
    ], transforms


def _matrix(transform: Any) -> Array:
    if transform.get("texCoord", 0):
        raise ValueError("it uses a second set of coordinates")
    angle, (u, v) = transform.get("rotation", 0.0), transform.get("offset", (0, 0))
    cosine, sine, (wide, high) = math.cos(angle), math.sin(angle), transform.get("scale", (1, 1))
    return np.array(
        [[cosine * wide, sine * high, u], [-sine * wide, cosine * high, v], [0, 0, 1]], float
    )

"""A carton as a mesh, from pictures of its faces."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.modelling.faces import FACES
from mopg_ros.values import check_diameter
from mopg_ros.vision.mesh import BLANK, TexturedMesh

_CORNER_UVS = np.array([[0.0, 0.0], [1.0, 0.0], [1.0, 1.0], [0.0, 1.0]])
_TRIANGLES = np.array([[0, 1, 2], [0, 2, 3]])
_MAX_ASPECT_ERROR = 1.3


def face_size(face: str, size: Sequence[float]) -> tuple[float, float]:
    """The width and height of a face of a carton of that width, depth and height."""
    width, height = np.abs(FACES[face]) @ size
    return float(width), float(height)


def check_size(size: Sequence[float]) -> None:
    if not all(length > 0 for length in size):
        raise InputError("a carton's width, depth and height must be positive")
    check_diameter(float(np.linalg.norm(size)), "check --size and --units")


def carton_mesh(size: Sequence[float], pictures: Mapping[str, Array]) -> TexturedMesh:
    """A carton of that width (x), depth (y) and height (z), with its origin under its middle.

    Each RGB picture shows one face, upright and edge to edge. Other faces are left blank.
    """
    check_size(size)
    vertices, textures = [], []
    for face, axes in FACES.items():
        directions = (2 * _CORNER_UVS - 1) @ axes + np.cross(*axes)
        vertices.append((directions + [0, 0, 1]) * size / 2)
        if face in pictures:
            _check_aspect(face, pictures[face], size)
        textures.append(pictures.get(face, BLANK))
    return TexturedMesh(
        vertices=np.concatenate(vertices),
        faces=np.concatenate([_TRIANGLES + 4 * index for index in range(6)]),
        uvs=np.tile(_CORNER_UVS[_TRIANGLES], (6, 1, 1)),
        materials=np.repeat(np.arange(6), 2),
        textures=tuple(textures),
        blanks=frozenset(k for k, face in enumerate(FACES) if face not in pictures),
    )


def _check_aspect(face: str, picture: Array, size: Sequence[float]) -> None:
    width, height = face_size(face, size)
    rows, columns = picture.shape[:2]
    if not 1 / _MAX_ASPECT_ERROR < (columns / rows) / (width / height) < _MAX_ASPECT_ERROR:
        raise InputError(
            f"the {face} picture is {columns}x{rows} but that face is {width * 1e3:.0f}x"
            f"{height * 1e3:.0f} mm: turn it upright and crop it, or give its corners"
        )


def straighten(photo: Array, corners: Array, face: str, size: Sequence[float]) -> Array:
    """Cut a face out of a photo, given its pixel corners clockwise from its top left."""
    corners = np.asarray(corners, np.float32)
    inside = (corners >= -1).all() and (corners <= photo.shape[1::-1]).all()
    if not (inside and cv2.isContourConvex(corners) and cv2.contourArea(corners, True) > 100):
        raise InputError(f"the {face} corners must lie in the photo, clockwise from the top left")
    extent = np.array(face_size(face, size))
    columns, rows = np.ceil(extent * np.sqrt(cv2.contourArea(corners) / extent.prod())).astype(int)
    target = (_CORNER_UVS * [columns, rows] - 0.5).astype(np.float32)
    warp = cv2.getPerspectiveTransform(corners, target)
    return cv2.warpPerspective(photo, warp, (int(columns), int(rows)), flags=cv2.INTER_CUBIC)

"""A carton as a mesh, from pictures of its faces or with artwork of our own."""

from collections.abc import Mapping, Sequence

import cv2
import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.values import check_diameter
from mopg_ros.vision.faces import FACES
from mopg_ros.vision.mesh import BLANK, TexturedMesh

DEMO_SIZE = (0.16, 0.06, 0.21)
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


def demo_carton(
    seed: int | np.random.Generator = 0, size: tuple[float, float, float] = DEMO_SIZE
) -> TexturedMesh:
    """A carton with different print on each face."""
    rng = np.random.default_rng(seed)
    return carton_mesh(size, {face: artwork(face_size(face, size), rng) for face in FACES})


def artwork(extent: tuple[float, float], rng: np.random.Generator) -> Array:
    """Shapes and lettering for a face of that width and height, at 4 pixels a millimetre."""
    columns, rows = (int(length * 4000) for length in extent)
    image = np.full((rows, columns, 3), rng.integers(200, 250, 3), np.uint8)
    letters = list("ABCDEFGHJKLMNPRSTUVWXYZaefghkrstz2345679&%")
    for index in range(rows * columns // 2500):
        centre = rng.integers(0, [columns, rows])
        ink = (rng.uniform(0.2, 1, 3) * rng.choice([110, 255])).tolist()
        if index % 3 == 0:
            outline = centre + rng.normal(0, 28, (3, 2))
            cv2.fillPoly(image, [outline.astype(np.int32)], ink, cv2.LINE_AA)
        elif index % 3 == 1:
            axes, turn = rng.integers(6, 30, 2).tolist(), rng.uniform(0, 180)
            cv2.ellipse(image, centre.tolist(), axes, turn, 0, 360, ink, -1, cv2.LINE_AA)
        else:
            word, height = "".join(rng.choice(letters, 3)), rng.uniform(1, 2.2)
            font = cv2.FONT_HERSHEY_DUPLEX
            cv2.putText(image, word, centre.tolist(), font, height, ink, 3, cv2.LINE_AA)
    return image

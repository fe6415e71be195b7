"""A carton with artwork of our own."""

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.modelling.carton import carton_mesh, face_size
from mopg_ros.modelling.faces import FACES
from mopg_ros.vision.mesh import TexturedMesh

DEMO_SIZE = (0.16, 0.06, 0.21)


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

"""A model from each of its six sides, to check its shape, its look and its coverage."""

import numpy as np
from PIL import Image, ImageDraw

from mopg_ros._common import Array
from mopg_ros.modelling.coverage import poor_sides, spots_by_side
from mopg_ros.modelling.faces import FACES
from mopg_ros.report.lettering import font
from mopg_ros.values import ObjectModel

_TILE, _FILLED, _GROUND = 420, 0.78, (60, 60, 60)
_GOOD, _POOR = (235, 235, 235), (255, 160, 77)
_SPARSE_RADIUS = 2.0


def model_picture(model: ObjectModel) -> Array:
    """RGB. The model must have a surface."""
    spots, poor = spots_by_side(model), poor_sides(model)
    tiles = [_side(model, face, spots[face], face in poor) for face in FACES]
    return np.vstack([np.hstack(tiles[row::2]) for row in range(2)])


def _side(model: ObjectModel, face: str, spots: int, poor: bool) -> Array:
    surface, extents = model.surface, np.ptp(model.bounds, axis=0)
    assert surface is not None
    axes, zoom = np.array(FACES[face]), _FILLED * _TILE / extents.max()
    outward, ink = np.cross(*axes), _POOR if poor else _GOOD
    rows = np.flatnonzero(surface.normals @ outward > 0.2)
    rows = rows[np.argsort(surface.points[rows] @ outward)]
    pixels = (surface.points[rows] - model.centre) @ axes.T * [zoom, -zoom] + _TILE / 2
    radius = 0.7 * zoom * surface.spacing or _SPARSE_RADIUS
    pen = ImageDraw.Draw(tile := Image.new("RGB", (_TILE, _TILE), _GROUND))
    for (x, y), colour in zip(pixels.tolist(), surface.colours[rows, :3].tolist(), strict=True):
        pen.rectangle((x - radius, y - radius, x + radius, y + radius), tuple(colour))
    size = np.abs(axes) @ extents
    pen.rectangle([*(_TILE - zoom * size) / 2, *(_TILE + zoom * size) / 2], outline=ink)
    title = f"{face}: {spots} spots" + ", poorly covered" * poor
    pen.text((_TILE / 2, 26), title, ink, font(18), "ms")
    pen.text((_TILE / 2, _TILE - 16), "{:.0f} x {:.0f} mm".format(*1e3 * size), ink, font(15), "ms")
    return np.asarray(tile)

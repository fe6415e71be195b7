"""A model from each of its six sides, to check its shape, its look and its coverage."""

from collections.abc import Sequence

import cv2
import numpy as np
from PIL import Image, ImageDraw

from mopg_ros._common import Array
from mopg_ros.modelling.coverage import poor_sides, spots_by_side
from mopg_ros.modelling.dense import View
from mopg_ros.report.lettering import font
from mopg_ros.values import ObjectModel
from mopg_ros.vision.faces import FACES
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import render

_TILE, _FILLED, _GROUND = 420, 0.78, (60, 60, 60)
_GOOD, _POOR, _OUTLINE = (235, 235, 235), (255, 160, 77), (255, 0, 255)
_SPARSE_RADIUS = 2.0


def model_picture(
    model: ObjectModel, mesh: TexturedMesh | None = None, views: Sequence[View] = ()
) -> Array:
    """RGB. The model must have a surface. Below its sides stand three of the photographs with its
    outline, and under each the mesh as it looks from there."""
    spots, poor = spots_by_side(model), poor_sides(model)
    tiles = [_side(model, face, spots[face], face in poor) for face in FACES]
    rows = [tiles[0::2], tiles[1::2]]
    if views:
        chosen = [views[k * len(views) // 7] for k in (0, 2, 6)]
        chosen = [view.facing(model.centre, 0.62 * model.diameter, _TILE) for view in chosen]
        rows.append([_outlined(view, model, mesh) for view in chosen])
        if mesh is not None:
            poses = np.linalg.inv([view.T_model_camera for view in chosen])
            drawn = zip(poses, chosen, strict=True)
            rows.append([render([(mesh, pose)], v.camera, _GROUND[0])[0] for pose, v in drawn])
    return np.vstack([np.hstack(row) for row in rows])


def _outlined(view: View, model: ObjectModel, mesh: TexturedMesh | None) -> Array:
    covered = view.outline_round(model.points) if mesh is None else view.depth_of(mesh)
    outlines = cv2.findContours(
        (covered > 0).astype(np.uint8), cv2.RETR_LIST, cv2.CHAIN_APPROX_NONE
    )
    photo = cv2.cvtColor(view.rgba, cv2.COLOR_RGBA2RGB)
    return np.asarray(cv2.drawContours(photo, outlines[0], -1, _OUTLINE, 2, cv2.LINE_AA))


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

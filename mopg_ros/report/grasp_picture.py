"""A model's grasps: all of them as strokes, and a few with the hand."""

from collections.abc import Sequence

import cv2
import numpy as np
from PIL import Image, ImageDraw

from mopg_ros._common import Array
from mopg_ros.estimator.grasping import Candidates
from mopg_ros.estimator.grasping.candidates import forbidden_points
from mopg_ros.geometry.convex import sample_hull
from mopg_ros.geometry.poses import transformed
from mopg_ros.report.lettering import font
from mopg_ros.values import ObjectModel
from mopg_ros.vision.render import look_at

_TILE, _COLUMNS, _HANDS, _MOST_STROKES = 380, 4, 10, 400
_GROUND, _INK = (60, 60, 60), (235, 235, 235)
_OBJECT, _BODY, _TOOL = (255, 190, 110), (170, 185, 205), (59, 227, 127)
_FORBIDDEN, _FREE = (255, 70, 60), (90, 160, 255)
_Part = tuple[Array, Array, tuple[int, int, int]]


def grasp_picture(candidates: Candidates, chosen: Candidates, model: ObjectModel) -> Array:
    """RGB. The first two tiles show all from opposite corners; the rest, the first chosen ones."""
    tiles = [_overview(candidates, side, model) for side in (1, -1)]
    tiles += [_with_hand(chosen, row) for row in range(min(len(chosen), _HANDS))]
    tiles += [np.full_like(tiles[0], _GROUND)] * (-len(tiles) % _COLUMNS)
    return np.vstack([np.hstack(tiles[k : k + _COLUMNS]) for k in range(0, len(tiles), _COLUMNS)])


def _overview(candidates: Candidates, side: int, model: ObjectModel) -> Array:
    solid, size = candidates.solid, candidates.diameter
    rows = np.random.default_rng(0).permutation(len(candidates))[:_MOST_STROKES]
    frames, shares = candidates.frames[rows], np.linspace(0, 1, 60)[:, None, None]
    # A stroke runs back from where the hand meets the object: for fingers, from both tips.
    halves = candidates.widths[rows, None] / 2 * frames[:, :3, 0] * 1.05
    strokes = [
        (frames[:, :3, 3] + half - 0.07 * size * shares * frames[:, :3, 2]).reshape(-1, 3)
        for half in (halves, -halves)
    ]
    view = look_at(
        solid.points.mean(axis=0) + side * np.array([1.5, -2, 1.3]), solid.points.mean(0)
    )
    points = np.vstack(strokes)
    parts = [(solid.points, solid.normals, _OBJECT), (points, 0 * points - view[:3, 2], _TOOL)]
    corner = "+x, -y, +z" if side > 0 else "-x, +y, -z"
    marks = _handling_of(candidates, model, view[:3, 2])
    parts += [(points, 0 * points - view[:3, 2], colour) for points, colour in marks.values()]
    spacings, title = (
        [solid.spacing, 0.0] + [solid.spacing] * len(marks),
        f"all grasps, from {corner}",
    )
    return _tile(parts, spacings, view, 1.2 * size, title, ", ".join(marks))


def _handling_of(
    candidates: Candidates, model: ObjectModel, ahead: Array
) -> dict[str, tuple[Array, tuple[int, int, int]]]:
    """By caption, points (N, 3) and their colour, brought forward along the line of sight."""
    if (handling := model.handling) is None:
        return {}
    points, lift = candidates.solid.points, -2 * candidates.solid.spacing * ahead
    heights = points @ (0 * ahead if handling.free_side is None else handling.free_side)
    is_free = (heights > heights.max() - candidates.solid.spacing) & heights.any()
    centre = np.reshape([] if handling.centre_of_mass is None else handling.centre_of_mass, (-1, 3))
    marks = {
        "red: keep off": (forbidden_points(candidates, model) + lift, _FORBIDDEN),
        "blue: free side": (points[is_free] + lift, _FREE),
        "white: mass": (centre - candidates.diameter * ahead, _INK),
    }
    return {caption: mark for caption, mark in marks.items() if len(mark[0])}


def _with_hand(chosen: Candidates, row: int) -> Array:
    """Drawn in the grasp's frame, with the hand above."""
    gripper, solid, opening = chosen.gripper, chosen.solid, chosen.usual_opening(row)
    T_grasp_model = np.linalg.inv(chosen.frames[row])
    points = transformed(T_grasp_model, solid.points)
    span = 1.25 * max(chosen.diameter, 0.6 * (gripper.reach - gripper.run_up)) + 0.04
    parts = [(points, solid.normals @ T_grasp_model[:3, :3].T, _OBJECT)]
    for k, part in enumerate(gripper.parts(opening)):
        parts.append((*sample_hull(part, span / _TILE), _BODY if k < len(gripper.body) else _TOOL))
    upside_down = np.diag([1.0, -1.0, -1.0, 1.0])
    middle = np.array([0, 0, -points[:, 2].max() + 0.4 * span])
    view = upside_down @ look_at(middle + [0.7, -2, 0.6], middle)
    box = 1e3 * chosen.only(np.array([row])).as_grasps()[0].tolerance[:3]
    caption = "±{:.0f}, {:.0f}, {:.0f} mm".format(*box)
    caption += f", opening {1e3 * opening:.0f} mm" if opening else ""
    spacings = [solid.spacing] + [0.0] * (len(parts) - 1)
    return _tile(parts, spacings, view, span, str(chosen.names[row]), caption)


def _tile(
    parts: Sequence[_Part],
    spacings: Sequence[float],
    view: Array,
    span: float,
    title: str,
    caption: str,
) -> Array:
    """Points as shaded squares, seen along the view's z; the nearest wins."""
    rgb, nearest = np.full((_TILE, _TILE, 3), _GROUND, np.uint8), np.full((_TILE, _TILE), np.inf)
    zoom, light = _TILE / span, view[:3, :3] @ [-0.3, -0.5, -0.8]
    for (points, normals, colour), spacing in zip(parts, spacings, strict=True):
        local = transformed(np.linalg.inv(view), points)
        columns, rows = np.rint(local[:, :2] * zoom + _TILE / 2).astype(int).T
        inside = np.flatnonzero(
            (np.minimum(rows, columns) >= 0) & (np.maximum(rows, columns) < _TILE)
        )
        inside = inside[np.argsort(-local[inside, 2])]
        depth: Array = np.full((_TILE, _TILE), 1e3, np.float32)
        shade: Array = np.zeros((_TILE, _TILE), np.float32)
        depth[rows[inside], columns[inside]] = local[inside, 2]
        facing = inside[normals[inside] @ view[:3, 2] < 0.1]
        shade[rows[facing], columns[facing]] = 0.4 + 0.6 * (normals[facing] @ light).clip(0)
        square = np.ones((1 + round(1.8 * spacing * zoom),) * 2, np.uint8)
        depth, counts = cv2.erode(depth, square), cv2.blur(1.0 * (shade > 0), square.shape)
        shade = cv2.blur(shade, square.shape) / counts.clip(1e-6)
        front = (depth < nearest) & (counts > 1e-6)
        rgb[front], nearest[front] = shade[front, None].clip(0, 1) * colour, depth[front]
    pen = ImageDraw.Draw(picture := Image.fromarray(rgb))
    for text, y, size in ((title, 24, 17), (caption, _TILE - 12, 15)):
        pen.text((_TILE / 2, y), text, _INK, font(size), "ms", stroke_width=2, stroke_fill=_GROUND)
    return np.asarray(picture)

"""An image with the poses and flags drawn on it."""

from collections.abc import Mapping

import cv2
import numpy as np
from PIL import Image, ImageDraw

from mopg_ros._common import Array
from mopg_ros.io.records import ImageResult
from mopg_ros.report.labels import Label, label_places, label_size, leader
from mopg_ros.report.lettering import font
from mopg_ros.report.obstructions import DOT_RADIUS, SEEN_COLOUR, UNSEEN_COLOUR, Mark, marks_in
from mopg_ros.report.outlines import hand_outlines, outlines
from mopg_ros.values import ObjectModel, pick_order

_LONGEST_SIDE = 1280
_GRASP, _WAIT, _HAND = (59, 227, 127), (255, 160, 77), (255, 70, 220)
_FAR_OUTSIDE = 10**4


def drawn(result: ImageResult, models: Mapping[str, ObjectModel]) -> Array:
    """Each mode's outline, fainter with less weight: green under a flag, else orange. With a
    gripper also the pick order, the hand at the best grasp, and what is in the way of others."""
    pixels = result.gray if result.rgb is None else result.rgb
    assert pixels is not None
    picture = Image.fromarray(pixels).convert("RGB")
    picture.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    order = pick_order(result.objects)
    shown = [found for found in result.objects if found.reported]
    shown.sort(key=lambda found: order.get(found.id, len(order) + 1))
    rgb, labels, colours, size = (
        np.array(picture),
        [],
        [],
        label_size(max(picture.size), len(shown)),
    )
    for found in shown:
        grasp, colour = found.grasp, _GRASP if found.grasp.feasible else _WAIT
        turn, chance = (
            f"[{order[found.id]}] " if found.id in order else "",
            min(grasp.probability, 0.99),
        )
        text = f"{turn}{found.model} #{found.id}: {chance:.0%}, {grasp.reason or 'graspable'}"
        modes = list(outlines(found, models[found.model], result, picture.width))
        for weight, strokes in modes:
            _draw_strokes(rgb, strokes, colour, max(size // 8, 1), 0.2 + 0.8 * weight)
        if modes:
            labels.append(Label(text, modes[0][1].clip(-_FAR_OUTSIDE, _FAR_OUTSIDE)))
            colours.append(colour)
    for mark in marks_in(result, picture.width):
        _draw_mark(rgb, mark)
    if order:
        _draw_hand(rgb, hand_outlines(shown[0].grasp, result, picture.width), size // 8)
    pen, places = (
        ImageDraw.Draw(picture := Image.fromarray(rgb)),
        label_places(labels, size, *picture.size),
    )
    for label, place, colour in zip(labels, places, colours, strict=True):
        if (line := leader(label, place, size)) is not None:
            pen.line(line.ravel().tolist(), colour)
    for label, place, colour in zip(labels, places.tolist(), colours, strict=True):
        pen.text(place, label.text, colour, font(size), "ms", stroke_width=2, stroke_fill="black")
    return np.asarray(picture)


def _draw_strokes(
    rgb: Array, strokes: Array, colour: tuple[int, int, int], width: int, opacity: float
) -> None:
    edges, solid = strokes.clip(-_FAR_OUTSIDE, _FAR_OUTSIDE).round().astype(np.int32), rgb.copy()
    for ink, thickness in (((0, 0, 0), width + 2), (colour, width)):
        cv2.polylines(solid, list(edges), False, ink, thickness, cv2.LINE_AA)
    cv2.addWeighted(solid, opacity, rgb, 1 - opacity, 0, rgb)


def _draw_hand(rgb: Array, polygons: list[Array], width: int) -> None:
    corners, filled = [polygon.round().astype(np.int32) for polygon in polygons], rgb.copy()
    for polygon in corners:
        cv2.fillConvexPoly(filled, polygon, _HAND)
    cv2.addWeighted(filled, 0.35, rgb, 0.65, 0, rgb)
    cv2.polylines(rgb, corners, True, _HAND, max(width, 1), cv2.LINE_AA)


def _draw_mark(rgb: Array, mark: Mark) -> None:
    colour = UNSEEN_COLOUR if mark.is_unseen else SEEN_COLOUR
    radius = max(round(DOT_RADIUS * rgb.shape[1]), 1)
    lines = [line.round().astype(np.int32) for line in (mark.line, *mark.hand)]
    for ink, extra in (((0, 0, 0), 1), (colour, 0)):
        cv2.polylines(rgb, lines, True, ink, 1 + 2 * extra, cv2.LINE_AA)
        for dot in mark.dots.round().astype(int).tolist():
            cv2.circle(rgb, dot, radius + extra, ink, -1, cv2.LINE_AA)

"""A run's images with the poses and flags drawn on them, as a video."""

from collections.abc import Mapping
from pathlib import Path

import cv2
import numpy as np
from PIL import Image, ImageDraw

from mopg_ros._common import Array
from mopg_ros.io.records import ImageResult
from mopg_ros.io.videos import VideoFile
from mopg_ros.report.lettering import font
from mopg_ros.report.outlines import outlines
from mopg_ros.values import BOX_EDGES, ObjectModel

_LONGEST_SIDE = 1280
_GRASP, _WAIT = (59, 227, 127), (255, 160, 77)
_FAR_OUTSIDE = 10**4


class Film(VideoFile):
    def __init__(self, path: Path, rate: float, models: Mapping[str, ObjectModel]) -> None:
        super().__init__(path, rate)
        self._models = models

    def add(self, result: ImageResult) -> None:
        self.write(drawn(result, self._models))


def drawn(result: ImageResult, models: Mapping[str, ObjectModel]) -> Array:
    """Each mode's box, fainter with less weight: green under a flag, else orange."""
    assert result.gray is not None
    picture = Image.fromarray(result.gray if result.rgb is None else result.rgb).convert("RGB")
    picture.thumbnail((_LONGEST_SIDE, _LONGEST_SIDE))
    rgb, labels, size = np.array(picture), [], max(max(picture.size) // 36, 12)
    for found in (found for found in result.objects if found.reported):
        grasp, colour = found.grasp, _GRASP if found.grasp.feasible else _WAIT
        text = f"{found.model} #{found.id}: {grasp.probability:.0%}, {grasp.reason or 'graspable'}"
        for k, (weight, pixels) in enumerate(
            outlines(found, models[found.model], result, picture.width)
        ):
            edges = pixels.clip(-_FAR_OUTSIDE, _FAR_OUTSIDE).astype(np.int32)[BOX_EDGES]
            solid = rgb.copy()
            for ink, width in (((0, 0, 0), size // 8 + 2), (colour, size // 8)):
                cv2.polylines(solid, list(edges), False, ink, width, cv2.LINE_AA)
            cv2.addWeighted(solid, 0.2 + 0.8 * weight, rgb, 0.8 - 0.8 * weight, 0, rgb)
            if k == 0:
                labels.append((text, pixels[:, 0].mean(), pixels[:, 1].min() - size / 2, colour))
    pen = ImageDraw.Draw(picture := Image.fromarray(rgb))
    for text, x, y, colour in labels:
        half = pen.textlength(text, font(size)) / 2 + 4
        place = np.clip(
            [x, y], [half, size], [picture.width - half, picture.height - size]
        ).tolist()
        pen.text(place, text, colour, font(size), "ms", stroke_width=2, stroke_fill="black")
    return np.asarray(picture)

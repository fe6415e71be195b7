"""A printed sheet of markers for an object to stand on. It gives photos their scale and upright."""

import io
from collections.abc import Sequence
from functools import cache
from typing import Any

import cv2
import numpy as np

from mopg_ros._common import Array, InputError

HAS_MARKERS = hasattr(cv2, "aruco")
PAPERS = {"a4": (210.0, 297.0), "letter": (215.9, 279.4)}
"""In millimetres, like the layout, which is the same on both."""
_COLUMNS, _ROWS, _PITCH, _SIDE, _RULER = 6, 7, 32.0, 24.0, 150
_CELLS, _LIFT = 7, 12.0
_CLOCKWISE = np.array([[-1, 1], [1, 1], [1, -1], [-1, -1]])
_MILLIMETRES_PER_INCH = 25.4

_PLACES = np.array([(x, -y) for y in range(_ROWS) for x in range(_COLUMNS)]) * _PITCH
_CORNERS = (_PLACES - _PLACES.mean(axis=0))[:, None] + _CLOCKWISE * _SIDE / 2
CORNERS = np.dstack([_CORNERS, np.zeros((len(_PLACES), 4))]) / 1e3
"""(markers, 4, 3) in metres from the pattern's middle: x right, y to the page's top, z up."""


def sheet_pdf(papers: Sequence[str]) -> bytes:
    """A page for each paper."""
    from matplotlib.backends.backend_pdf import PdfPages

    with PdfPages(content := io.BytesIO(), metadata={"Title": "mopg sheet"}) as pages:
        for paper in papers:
            pages.savefig(sheet_figure(paper))
    return content.getvalue()


def sheet_figure(paper: str) -> Any:
    from matplotlib.figure import Figure
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path

    if not HAS_MARKERS:
        raise InputError("the sheet needs OpenCV 4.7, or an older one with its contrib modules")
    width, height = PAPERS[paper]
    figure = Figure((width / _MILLIMETRES_PER_INCH, height / _MILLIMETRES_PER_INCH))
    axes = figure.add_axes((0, 0, 1, 1))
    axes.set(xlim=(-width / 2, width / 2), ylim=(-height / 2 - _LIFT, height / 2 - _LIFT))
    axes.axis("off")
    draw = getattr(cv2.aruco, "generateImageMarker", None) or cv2.aruco.drawMarker  # type: ignore[attr-defined]
    # As one path, so that no seam shows between the cells.
    squares = [
        corners[0] + ([column + 0.5, -row - 0.5] + _CLOCKWISE / 2) * _SIDE / _CELLS
        for number, corners in enumerate(_CORNERS)
        for row, column in np.argwhere(draw(_dictionary(), number, _CELLS) == 0)
    ]
    axes.add_patch(PathPatch(Path.make_compound_path_from_polys(np.array(squares)), fc="k", lw=0))
    ticks, top = np.arange(0, _RULER + 1), _CORNERS[..., 1].min() - 8
    lengths = 1.5 + (ticks % 5 == 0) + 1.5 * (ticks % 10 == 0)
    axes.vlines(ticks - _RULER / 2, top - lengths, top, "k", lw=0.4)
    for tick in ticks[::10]:
        axes.text(tick - _RULER / 2, top - 7.5, str(tick), ha="center", size=7)
    advice = (
        f"{paper.capitalize()}. Print at actual size: this ruler must be {_RULER} mm long.\n"
        "Lay the sheet flat, and stand the object in the middle with its front towards this edge."
    )
    axes.text(0, top - 11, advice, ha="center", va="top", size=8)
    return figure


def markers_in(gray: Array) -> dict[int, Array]:
    """By number, the pixels (4, 2) of each marker's corners."""
    if not HAS_MARKERS:
        return {}
    aruco: Any = cv2.aruco
    recent = hasattr(aruco, "ArucoDetector")
    options = aruco.DetectorParameters() if recent else aruco.DetectorParameters_create()
    options.cornerRefinementMethod = aruco.CORNER_REFINE_SUBPIX
    if recent:
        corners, numbers, _ = aruco.ArucoDetector(_dictionary(), options).detectMarkers(gray)
    else:
        corners, numbers, _ = aruco.detectMarkers(gray, _dictionary(), parameters=options)
    found = zip([] if numbers is None else numbers.ravel().tolist(), corners, strict=True)
    return {number: np.reshape(pixels, (4, 2)) for number, pixels in found if number < len(CORNERS)}


@cache
def _dictionary() -> Any:
    return cv2.aruco.getPredefinedDictionary(cv2.aruco.DICT_5X5_50)

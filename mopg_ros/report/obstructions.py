"""Where to mark what keeps the hand from each object, in an image."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.io.records import ImageResult
from mopg_ros.report.outlines import hand_outlines, pixels_of

SEEN_COLOUR, UNSEEN_COLOUR = (255, 45, 45), (60, 225, 255)
DOT_RADIUS = 1 / 260
"""As a share of the picture's width."""
# More hands would hide the objects.
_MOST_HANDS = 3


class Mark(NamedTuple):
    """In pixels."""

    dots: Array
    """(N, 2) on the obstruction."""
    line: Array
    """(2, 2) from the refused grasp to the nearest dot."""
    hand: list[Array]
    """Polygons (P, 2) round the hand, where it is blocked; for the first few marks only."""
    is_unseen: bool


def marks_in(result: ImageResult, width: int) -> Iterator[Mark]:
    """For each reported object that is blocked or covered by one thing, in a picture so wide."""
    hands = 0
    for found in result.objects:
        grasp, obstruction = found.grasp, found.grasp.obstruction
        if not found.reported or obstruction is None:
            continue
        start, dots = (
            pixels_of(p, result, width) for p in (grasp.position[None], obstruction.points)
        )
        if not (len(start) and len(dots)):
            continue
        line = np.vstack([start, dots[np.linalg.norm(dots - start, axis=1).argmin()]])
        # Thinned, so that the picture shows between them.
        dots = dots[np.unique(np.rint(dots / (2.5 * DOT_RADIUS * width)), True, axis=0)[1]]
        hands += (is_blocked := grasp.reason == "blocked")
        hand = hand_outlines(grasp, result, width) if is_blocked and hands <= _MOST_HANDS else []
        yield Mark(dots, line, hand, obstruction.kind == "unseen")

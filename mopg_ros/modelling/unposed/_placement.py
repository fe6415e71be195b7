"""Placing photographs round an object, and checking the result against them."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.modelling.unposed._colmap import Recovered, recover
from mopg_ros.modelling.unposed._pairs import (
    Examined,
    likeliest_pairs,
    likeness_of,
    matched,
    pairs_in_order,
    without_backdrop,
)
from mopg_ros.vision.models.assemble import Progress

# Photos placed so near each other share this much of what each shares with its best partner.
_NEAR, _LEAST_ALIKE = np.radians(20), 0.2
# The share of the photos that may be lost or misplaced.
_FORGIVEN = 0.1


class _Attempt(NamedTuple):
    recovered: Recovered
    misplaced: int

    @property
    def sound(self) -> int:
        return len(self.recovered.views) - self.misplaced


def place(photos: Sequence[Examined], progress: Progress) -> Recovered:
    """On a plain ground, little joins an object's front to its back, and a round cap can lay one
    over the other. So a second attempt takes fainter keypoints, and trusts the photos' order."""
    usual = without_backdrop(photos)
    best = _attempt(usual, likeliest_pairs, progress)
    if best.sound < (1 - _FORGIVEN) * len(photos):
        fainter = without_backdrop([Examined.of(photo.snapshot, faint=True) for photo in photos])
        best = max(best, _attempt(fainter, pairs_in_order, progress), key=lambda each: each.sound)
    if best.misplaced > _FORGIVEN * len(photos):
        raise InputError(
            f"{best.misplaced} of {len(photos)} photos come out beside one that shows another "
            "side, since parts of the object look alike: stand it on a print of "
            "`mopg model sheet`, or on a newspaper"
        )
    # Many faint keypoints are noise, which would fill the air with points.
    views, corners = best.recovered
    return Recovered(
        {k: view._replace(detection=usual[k].detection) for k, view in views.items()}, corners
    )


def _attempt(
    photos: Sequence[Examined], choose: Callable[[Array], Array], progress: Progress
) -> _Attempt:
    likeness = likeness_of(photos, progress)
    recovered = recover(photos, matched(photos, choose(likeness), progress), progress)
    axes = {number: view.T_model_camera[:3, 2] for number, view in recovered.views.items()}
    return _Attempt(recovered, count_misplaced(axes, likeness))


def count_misplaced(axes: dict[int, Array], likeness: Array) -> int:
    """How many photos look along nearly the same axis (3,) as one that is nothing like them."""
    rows, towards = list(axes), np.reshape(list(axes.values()), (-1, 3))
    best, usual = likeness.max(axis=1)[rows], np.median(likeness, axis=1)[rows]
    shared = likeness[np.ix_(rows, rows)]
    unlike = (shared < _LEAST_ALIKE * np.minimum.outer(best, best)) & (
        shared <= np.maximum.outer(usual, usual)
    )
    np.fill_diagonal(unlike, False)
    return int((unlike & (towards @ towards.T > np.cos(_NEAR))).any(axis=1).sum())

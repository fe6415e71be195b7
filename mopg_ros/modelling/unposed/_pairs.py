"""Which keypoints of two photographs show the same spot."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import cv2
import numpy as np
from scipy.spatial import KDTree

from mopg_ros._common import Array
from mopg_ros.modelling.clouds.cloud import Detection
from mopg_ros.modelling.mutual_matches import mutual_matches
from mopg_ros.modelling.sheet import CORNERS, markers_in
from mopg_ros.modelling.unposed._selection import Snapshot
from mopg_ros.vision.descriptors import root_sift
from mopg_ros.vision.models.assemble import Progress

# Keypoints that choose a photo's partners, and those that are then matched: the largest.
_SCOUTS, _MATCHED = 500, 3000
_PARTNERS, _LEAST_MATCHES = 8, 15
# Times as alike as a photo is to most, beyond which a partner is no look-alike.
_CLEARLY = 3
# Pixels by which a keypoint of a still background moves, and the share of photos that show it so.
_STILL, _OFTEN = 2.0, 0.25
Pairs = dict[tuple[int, int], Array]


@dataclass(frozen=True, eq=False)
class Examined:
    """A snapshot with its keypoints, largest first."""

    snapshot: Snapshot
    detection: Detection
    markers: dict[int, Array]

    @classmethod
    def of(cls, photo: Snapshot, faint: bool = False) -> "Examined":
        gray = cv2.cvtColor(photo.rgb, cv2.COLOR_RGB2GRAY)
        found = Detection.of(gray, photo.rgb, faint)
        found = found.only(np.argsort(-found.keypoints[:, 2], kind="stable"))
        return cls(photo, found, markers_in(gray))

    @property
    def pixels(self) -> Array:
        """The rows that `matched` refers to: each corner of the sheet, and then the keypoints."""
        corners = np.zeros((len(CORNERS), 4, 2))
        for number, pixels in self.markers.items():
            corners[number] = pixels
        return np.concatenate([corners.reshape(-1, 2), self.detection.keypoints[:_MATCHED, :2]])


def without_backdrop(photos: Sequence[Examined]) -> list[Examined]:
    """Without the keypoints that stay in place, as all do behind an object on a turning plate."""
    rows = [
        np.column_stack([k[:, :3], _STILL * 3 * np.cos(k[:, 3]), _STILL * 3 * np.sin(k[:, 3])])
        for k in (photo.detection.keypoints for photo in photos)
    ]
    # Photos that follow each other may be alike all over, so each is held against distant ones.
    trees, kept = [KDTree(own) for own in rows], []
    for i, photo in enumerate(photos):
        others = [
            (i + round(share * len(photos))) % len(photos) for share in np.linspace(0.15, 0.85, 7)
        ]
        still = [trees[j].query(rows[i], distance_upper_bound=_STILL)[0] < np.inf for j in others]
        kept.append(replace(photo, detection=photo.detection.only(np.mean(still, axis=0) < _OFTEN)))
    return kept


def likeness_of(photos: Sequence[Examined], progress: Progress) -> Array:
    """(N, N) how many of their largest keypoints each two share."""
    roots = [root_sift(photo.detection.descriptors[:_SCOUTS]) for photo in photos]
    counts = np.zeros((len(photos), len(photos)))
    for i, j in progress(list(itertools.combinations(range(len(photos)), 2)), "pairing"):
        counts[i, j] = counts[j, i] = len(mutual_matches(roots[i], roots[j]))
    return counts


def likeliest_pairs(likeness: Array) -> Array:
    """(N, N) true for each photo's likeliest partners, and for the next photo."""
    chosen = np.eye(len(likeness), k=1, dtype=bool)
    np.put_along_axis(chosen, np.argsort(-likeness, 1, kind="stable")[:, :_PARTNERS], True, 1)
    return chosen


def pairs_in_order(likeness: Array) -> Array:
    """(N, N) true for the next two photos, and for partners that are far more alike than most."""
    usual, count = np.median(likeness, axis=1), len(likeness)
    clear = likeliest_pairs(likeness) & (likeness > _CLEARLY * np.maximum.outer(usual, usual))
    return np.asarray(clear | np.eye(count, k=1, dtype=bool) | np.eye(count, k=2, dtype=bool))


def matched(photos: Sequence[Examined], chosen: Array, progress: Progress) -> Pairs:
    """For each of the `chosen` (N, N) pairs, (M, 2) rows of their `pixels`."""
    roots = [root_sift(photo.detection.descriptors[:_MATCHED]) for photo in photos]
    pairs = {}
    for i, j in progress(np.argwhere(np.triu(chosen | chosen.T, 1)).tolist(), "matching"):
        shared = sorted(photos[i].markers.keys() & photos[j].markers.keys())
        corners = (4 * np.array(shared, int)[:, None] + np.arange(4)).reshape(-1, 1)
        rows = np.vstack(
            [corners.repeat(2, axis=1), mutual_matches(roots[i], roots[j]) + 4 * len(CORNERS)]
        )
        if len(rows) >= _LEAST_MATCHES:
            pairs[i, j] = rows
    return pairs

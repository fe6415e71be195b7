"""A cylinder's label, from photographs that are cropped to its outline.

Each crop gives a rough pose. The print that neighbouring photos share then settles the poses.
"""

import itertools
import math
from collections.abc import Mapping
from typing import NamedTuple

import cv2
import numpy as np
from scipy.optimize import least_squares
from scipy.spatial.transform import Rotation

from mopg_ros._common import Array, InputError
from mopg_ros.modelling.mutual_matches import mutual_matches
from mopg_ros.vision.descriptors import root_sift
from mopg_ros.vision.detector import DetectorSettings, sift
from mopg_ros.vision.shrinking import within

_LONGEST_SIDE, _LABEL_PIXELS = 1200, 1.5e6
# Cosines of the steepest view of the print that is matched, and that is kept.
_MATCHED, _KEPT = 0.25, 0.4
_LEAST_SHARED, _MOST_SHARED, _SHARED_SHARE = 8, 60, 0.02
# Shares of the diameter: a crop's error, a match's, and a match's before the poses are settled.
_CROP_ERROR, _MATCH_ERROR, _ROUGH_ERROR = 0.01, 0.004, 0.12
_MAX_ASPECT_ERROR = 1.5
# A stance is azimuth, elevation, roll, log of the range in diameters, the log of the diameter's
# share of the picture's width, and its middle's offset. These are the usual one, and its sigmas.
_USUAL = np.array([0, 0, 0, math.log(4), 0, 0, 0])
_SIGMAS = np.array([100, 0.15, 0.02, 0.6, 1, 1, 1])
_RIM = np.linspace(-np.pi, np.pi, 180)


class _Can(NamedTuple):
    """Lengths are in diameters, from its middle. A place on it is an arc and a height."""

    height: float

    def points(self, places: Array) -> Array:
        angles = 2 * places[..., 0]
        return np.stack([np.sin(angles) / 2, -np.cos(angles) / 2, places[..., 1]], axis=-1)

    def project(self, stance: Array, places: Array) -> tuple[Array, Array]:
        """Their spots, in picture widths from its middle, and the cosine of each one's view."""
        turn, reach = _turn(stance), math.exp(stance[3])
        points = self.points(places)
        seen = points @ turn + [0, 0, reach]
        outward = (points * [2, 2, 0]) @ turn
        facing = -np.sum(outward * seen, axis=-1) / np.linalg.norm(seen, axis=-1)
        return seen[..., :2] / seen[..., 2:] * reach * math.exp(stance[4]) + stance[5:], facing

    def hit(self, stance: Array, spots: Array) -> Array:
        """The points that those spots of a picture show."""
        turn, reach = _turn(stance), math.exp(stance[3])
        slopes = (spots - stance[5:]) / (reach * math.exp(stance[4]))
        eye, rays = -reach * turn[:, 2], np.column_stack([slopes, np.ones(len(spots))]) @ turn.T
        square, half = np.sum(rays[:, :2] ** 2, axis=1), rays[:, :2] @ eye[:2]
        root = np.sqrt(np.maximum(half**2 - square * (eye[:2] @ eye[:2] - 0.25), 1e-9))
        return np.asarray(eye - rays * ((half + root) / square)[:, None])

    def misfit(self, stance: Array, picture: Array) -> Array:
        """In sigmas: of its outline against the crop, and of the stance against the usual one."""
        rims = np.array([(angle / 2, side * self.height / 2) for side in (-1, 1) for angle in _RIM])
        spots, half = (
            self.project(stance, rims)[0],
            np.array([1, len(picture) / picture.shape[1]]) / 2,
        )
        gaps = np.concatenate([spots.max(axis=0) - half, spots.min(axis=0) + half])
        return np.concatenate([gaps / _CROP_ERROR, (stance - _USUAL) / _SIGMAS])

    def unrolled(self, stance: Array, picture: Array, places: Array) -> tuple[Array, Array]:
        spots, facing = self.project(stance, places)
        pixels = spots * picture.shape[1] + (np.array(picture.shape[1::-1]) - 1) / 2
        x, y = pixels.astype(np.float32).transpose(2, 0, 1)
        return cv2.remap(picture, x, y, cv2.INTER_CUBIC, None, cv2.BORDER_REPLICATE), facing


def unwrap(photos: Mapping[str, Array], diameter: float, height: float) -> tuple[Array, Array]:
    """The whole RGB label, with the first photo in its middle, and which columns are known."""
    can, pictures = (
        _Can(height / diameter),
        [_checked(*item, height / diameter) for item in photos.items()],
    )
    density = min(
        math.sqrt(_LABEL_PIXELS / (math.pi * can.height)), max(p.shape[1] for p in pictures)
    )
    arcs, heights = (_centres(length, density) for length in (math.pi, can.height))
    places = np.dstack(np.meshgrid(arcs, -heights))
    stances = np.array([least_squares(can.misfit, _USUAL, args=(p,)).x for p in pictures])
    stances[:, 0] = 0.0
    links = _links(can, stances, pictures, places)
    stances[:, 0] = _azimuths(links, list(photos))

    def misfits(values: Array) -> Array:
        each = values.reshape(stances.shape)
        gaps = [can.hit(each[i], a) - can.hit(each[j], b) for (i, j), (_, a, b) in links.items()]
        own = [can.misfit(*pair) for pair in zip(each, pictures, strict=True)]
        # One hand holds the camera at much the same range.
        alike = (each[:, 3] - each[:, 3].mean()) / 0.2
        return np.concatenate(
            [*own, *(gap.ravel() / _MATCH_ERROR for gap in gaps), alike, [1e3 * each[0, 0]]]
        )

    stances = least_squares(misfits, stances.ravel(), loss="soft_l1", max_nfev=30).x.reshape(
        stances.shape
    )
    label, weights, best = (
        np.zeros((*places.shape[:2], 3)),
        np.zeros(places.shape[:2]),
        np.zeros(len(arcs)),
    )
    for stance, picture in zip(stances, pictures, strict=True):
        colours, facing = can.unrolled(stance, picture, places)
        # So steep a power leaves only a narrow seam, in which a misfit would show double.
        weight = np.maximum(facing, 0.01) ** 40
        label, weights, best = (
            label + weight[..., None] * colours,
            weights + weight,
            np.maximum(best, facing.max(axis=0)),
        )
    return (label / weights[..., None]).round().astype(np.uint8), best > _KEPT


def _checked(name: str, photo: Array, slenderness: float) -> Array:
    if not 1 / 1.15 < len(photo) / photo.shape[1] / slenderness < _MAX_ASPECT_ERROR:
        raise InputError(
            f"{name} is {photo.shape[1]}x{len(photo)}, but the cylinder is {slenderness:.2f} times "
            "as high as wide: photograph it upright and square on, and crop to its outline"
        )
    return within(photo, _LONGEST_SIDE)


def _centres(length: float, density: float) -> Array:
    count = max(round(length * density), 8)
    return np.asarray(((np.arange(count) + 0.5) / count - 0.5) * length)


def _turn(stance: Array) -> Array:
    """R_can_camera."""
    return np.asarray(
        Rotation.from_euler("ZXZ", [stance[0], -np.pi / 2 - stance[1], stance[2]]).as_matrix()
    )


_Links = dict[tuple[int, int], tuple[float, Array, Array]]


def _links(can: _Can, stances: Array, pictures: list[Array], places: Array) -> _Links:
    """For two photos that overlap, the turn between them and the spots of each that match."""
    found, links = [], {}
    for stance, picture in zip(stances, pictures, strict=True):
        colours, facing = can.unrolled(stance, picture, places)
        keypoints, descriptors = sift(
            cv2.cvtColor(colours * (facing > 0)[..., None], cv2.COLOR_RGB2GRAY),
            DetectorSettings(max_keypoints=4000),
        )
        columns, rows = keypoints[:, :2].round().astype(int).T
        clear = facing[rows, columns] > _MATCHED
        found.append((places[rows, columns][clear], root_sift(descriptors[clear])))
    for i, j in itertools.combinations(range(len(pictures)), 2):
        rows = mutual_matches(found[i][1], found[j][1])
        here, there = found[i][0][rows[:, 0]], found[j][0][rows[:, 1]]
        shifts = here - there
        agree = np.abs(shifts[:, None] - shifts).max(axis=2) < _ROUGH_ERROR
        agree &= np.abs(shifts[:, 1]) < 2 * _ROUGH_ERROR
        if not agree.any():
            continue
        chosen = agree[agree.sum(axis=1).argmax()]
        # Repeated print gives a few matches at any turn, but not a share of all that overlaps.
        arcs = found[i][0][:, 0] - np.median(shifts[chosen, 0])
        overlap = np.sum(np.abs(arcs) < math.acos(_MATCHED) / 2)
        if len(np.unique(here[chosen], axis=0)) >= max(_LEAST_SHARED, _SHARED_SHARE * overlap):
            rows = np.flatnonzero(chosen)[:: chosen.sum() // _MOST_SHARED + 1]
            spots = can.project(stances[i], here[rows])[0], can.project(stances[j], there[rows])[0]
            links[i, j] = (2 * float(np.median(shifts[rows, 0])), *spots)
    return links


def _azimuths(links: _Links, names: list[str]) -> list[float]:
    """Along the strongest links. Those that then disagree, as repeated print does, are dropped."""
    azimuths = {0: 0.0}
    while open_links := [pair for pair in links if (pair[0] in azimuths) != (pair[1] in azimuths)]:
        i, j = max(open_links, key=lambda pair: len(links[pair][1]))
        azimuths |= (
            {j: azimuths[i] + links[i, j][0]}
            if i in azimuths
            else {i: azimuths[j] - links[i, j][0]}
        )
    if lost := [name for k, name in enumerate(names) if k not in azimuths]:
        raise InputError(
            f"{lost[0]} shares too little sharp print with {names[0]} and its neighbours: "
            "turn the cylinder by about a sixth between photos"
        )
    for i, j in list(links):
        if abs(math.remainder(azimuths[j] - azimuths[i] - links[i, j][0], math.tau)) > 0.6:
            del links[i, j]
    return [azimuths[k] for k in range(len(names))]

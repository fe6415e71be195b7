"""A bin of a known size in the depth, by its rim: a thin rectangle that stands above the rest."""

import math

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.scene import _tuning as tuning
from mopg_ros.estimator.scene._heights import HeightMap
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.geometry.vectors import turn_between
from mopg_ros.values import Bin

_TURNS, _STRETCHES, _ROUNDS, _MOST_CELLS = 60, 8, 3, 200
_Z = (0.0, 0.0, 1.0)


def find_bin(points: Array, noise: float, size: Array, axes: Array, last: Bin | None) -> Bin | None:
    """Among readings (N, 3) that are off by up to `noise` metres, near the `last` one if it is
    still there. `axes` (3, 3) has the level directions, and then up, as its columns."""
    slack = tuning.RIM_SLACK * noise
    if last and np.array_equal(last.size, size) and (found := _fitted(points, slack, last)):
        corner = [*size[:2] / 2, size[2], 1]
        moves = (found.T_fixed_bin - last.T_fixed_bin) @ np.transpose([corner, [0, 0, 0, 1]])
        return last if np.abs(moves).max() < slack / 4 else found
    guess = _guessed(points @ axes, slack, size) if len(points) else None
    if guess is None:
        return None
    guess[:3] = axes @ guess[:3]
    return _fitted(points, slack, Bin(guess, size))


def _guessed(points: Array, slack: float, size: Array) -> Array | None:
    """T_level_bin, where a rectangle of that size lies best on the ridges."""
    bounds = np.quantile(points[:, :2], [0.002, 0.998], axis=0)
    cell = max(size[:2].min() / 40, np.ptp(bounds, axis=0).max() / _MOST_CELLS)
    heights = HeightMap.of(points, bounds, cell)
    tops, widest = heights.filled, 2 * round(tuning.WIDEST_RIM / cell / 2) + 3
    ridges = cv2.morphologyEx(tops, cv2.MORPH_TOPHAT, np.ones((widest, widest), np.uint8))
    ridges = cv2.GaussianBlur((ridges / (size[2] / 4)).clip(max=1).astype(np.float32), (0, 0), 1.0)
    half, best = math.ceil(math.hypot(*size[:2]) / cell / 2) + 2, (0.0, 0.0, (0, 0))
    for angle in np.linspace(-math.pi / 2, math.pi / 2, _TURNS, endpoint=False).tolist():
        outline = _outline(size[:2] + cell, angle) / cell
        template = np.zeros((2 * half + 1,) * 2, np.float32)
        np.add.at(template, tuple(np.rint(outline + half).astype(int).T), 1 / len(outline))
        scores = cv2.filter2D(ridges, -1, template, borderType=cv2.BORDER_CONSTANT)
        best = max(
            best, (float(scores.max()), angle, divmod(int(scores.argmax()), scores.shape[1]))
        )
    middle = heights.centres[best[2]]
    rim = middle + _outline(size[:2] + cell, best[1])
    rim_heights = cv2.dilate(tops, np.ones((3, 3), np.uint8))[heights.cells_of(rim)]
    if (
        best[0] < tuning.LEAST_RIM / 2
        or (slopes := _plane_through(rim - middle, rim_heights, slack)) is None
    ):
        return None
    turn = quaternion.multiply(_tilt(slopes), quaternion.from_rotation_vector([0, 0, best[1]]))
    return pose_matrix([*middle, slopes[2]] - quaternion.rotate(turn, [0, 0, size[2]]), turn)


def _outline(sides: Array, angle: float) -> Array:
    """(N, 2) points round a rectangle that is turned about its middle."""
    along, ends = np.linspace(-0.5, 0.5, 60), np.full(60, 0.5)
    unit = np.hstack([[along, ends], [along, -ends], [ends, along], [-ends, along]]).T
    cosine, sine = math.cos(angle), math.sin(angle)
    return np.asarray(unit * sides @ [[cosine, sine], [-sine, cosine]])


def _plane_through(places: Array, heights: Array, slack: float) -> Array | None:
    """(3,) its slopes and its height at the origin, from places (N, 2) of which half may be off."""
    rows = np.column_stack([places, np.ones(len(places))])
    trios = np.random.default_rng(0).integers(len(rows), size=(100, 3))
    trials = (np.linalg.pinv(rows[trios]) @ heights[trios, None])[..., 0]
    fits = np.abs(trials @ rows.T - heights) < slack / 2
    fits &= np.hypot(*trials[:, :2].T)[:, None] < math.tan(tuning.STEEPEST_BIN)
    if (own := fits[fits.sum(axis=1).argmax()]).mean() < tuning.LEAST_RIM:
        return None
    return np.asarray(np.linalg.lstsq(rows[own], heights[own], rcond=None)[0])


def _tilt(slopes: Array) -> Array:
    normal = np.append(-slopes[:2], 1)
    return np.array(turn_between(_Z, tuple((normal / np.linalg.norm(normal)).tolist())))


def _fitted(points: Array, slack: float, guess: Bin) -> Bin | None:
    """By the top of the rim and its inner edge, in stretches. None unless most of it is there."""
    pose, size = guess.T_fixed_bin, guess.size
    for _ in range(_ROUNDS):
        edges, outwards = _rim_in(
            transformed(np.linalg.inv(pose), points) - [0, 0, size[2]], size, slack
        )
        if len(edges) < tuning.LEAST_RIM * 4 * _STRETCHES or len(np.unique(outwards, axis=0)) < 3:
            return None
        if (slopes := _plane_through(edges[:, :2], edges[:, 2], slack)) is None:
            return None
        turns = edges[:, 0] * outwards[:, 1] - edges[:, 1] * outwards[:, 0]
        # A sensor fattens the rim, alike on all sides.
        rows = np.column_stack([outwards, -turns, np.ones(len(edges))])
        misses, weights = (
            np.sum(edges[:, :2] * outwards - abs(outwards) * size[:2] / 2, axis=1),
            1.0,
        )
        for _ in range(4):
            damped = (rows.T * weights) @ rows + np.diag([1e-3, 1e-3, 1e-5, 0.1])
            step = np.linalg.solve(damped, (rows.T * weights) @ misses)
            weights = 1 / (1 + ((rows @ step - misses) / (slack / 4)) ** 2)
        turn = quaternion.multiply(_tilt(slopes), quaternion.from_rotation_vector([0, 0, -step[2]]))
        top = np.array([*step[:2], size[2] + slopes[2]])
        pose = pose @ pose_matrix(top - quaternion.rotate(turn, [0, 0, size[2]]), turn)
    is_rim = np.sum(weights) > tuning.LEAST_RIM * 4 * _STRETCHES / 2
    return Bin(pose, size) if is_rim and abs(step[3]) < slack else None


def _rim_in(points: Array, size: Array, slack: float) -> tuple[Array, Array]:
    """Of readings about the middle of the opening: the inner edge (E, 3) of each stretch of the rim
    that shows one, with the height of its top; and its outward direction (E, 2)."""
    points, edges, outwards = points[np.abs(points[:, 2]) < slack], [], []
    for axis, side in ((0, 1), (0, -1), (1, 1), (1, -1)):
        beyond, along = (
            side * points[:, axis] - size[axis] / 2,
            points[:, 1 - axis] / size[1 - axis],
        )
        near = np.flatnonzero((np.abs(beyond) < tuning.WIDEST_RIM) & (np.abs(along) < 0.42))
        stretches = ((along[near] / 0.84 + 0.5) * _STRETCHES).astype(int)
        for own in (near[stretches == k] for k in range(_STRETCHES)):
            if len(own) > 2 and beyond[own].min() > -0.8 * tuning.WIDEST_RIM:
                edge = points[own[beyond[own].argmin()]]
                edges.append([*edge[:2], np.quantile(points[own, 2], 0.75)])
                outwards.append(side * np.eye(2)[axis])
    return np.reshape(edges, (-1, 3)), np.reshape(outwards, (-1, 2))

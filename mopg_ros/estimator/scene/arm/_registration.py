"""The depth of a robot's links against their description, as a measurement of a camera's errors.

A reading p lies on the nearest spot m of a link, whose normal is n:  n · (p − m) = 0. Each link may
also be a little off, and thicker or thinner, which all of its readings share.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros.estimator.scene.arm import _tuning as tuning
from mopg_ros.estimator.scene.arm._figure import Figure, carried
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.balls import spread_over
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.mixture.operations.evidence import gaussian_in, integrate_out
from mopg_ros.values import (
    CAMERA_ERRORS,
    DEPTH,
    FOCAL,
    OFFSET,
    SHIFT,
    TURN,
    CameraErrors,
    Robot,
)

_WIDTH, _MOST_READINGS = 400, 2000
_SPOT_AREA, _MOST_SPOTS, _CELL = 0.006**2, 6000, 0.012
_MOMENT, _SIGMAS_PER_MEDIAN = 1e-3, 1.4826


class Registration(NamedTuple):
    information: Array
    """(11, 11) on the camera's errors, as in `mixture.operations.evidence`."""
    link_error: float
    """Metres by which each link was taken to be off."""
    range: float
    """Of the readings, in metres."""


class _Spots(NamedTuple):
    links: Array
    points: Array
    normals: Array


class Sight:
    """The readings round a robot in one whole image, and the spots of its links that face them."""

    def __init__(self, figure: Figure, depth: Array, frame: FrameInfo, errors: Array) -> None:
        """`errors` (10,) are the camera's, as far as they are known."""
        from scipy.spatial import KDTree

        self._depth, self._camera = _shrunk(depth), frame.camera
        readings, normals = _readings_near(figure, self._depth, frame, errors)
        stride = 1 + len(readings) // _MOST_READINGS
        self._readings, self._normals = readings[::stride], normals[::stride]
        self._spots, self._velocities = _seen_from(figure, frame)
        self._tree, self.places = KDTree(self._spots.points), figure.poses[:, 4:]

    def registered(
        self, errors: Array, prior: Array, gates: Sequence[float]
    ) -> Registration | None:
        """From some errors on, given what else is known (11, 11). None if too little fits."""
        if len(self._readings) < tuning.FEWEST_READINGS:
            return None
        for gate in np.multiply(gates, tuning.NEARBY + np.median(self._readings[:, 2])):
            if (found := self._step(errors, gate)) is None:
                return None
            errors = gaussian_in(prior + found.information)[0]
        return found if self._shows_the_links(errors, gate) else None

    def _shows_the_links(self, errors: Array, gate: float) -> bool:
        """Whether the depth has them where these errors put them. Readings alone cannot tell, since
        a few of anything, such as a table, can be laid on some link."""
        mount, focal = CameraErrors(errors).T_declared_true, 1 + errors[FOCAL]
        frontal = _is_frontal(self._spots.points, self._spots.normals)
        points = (self._spots.points - errors[OFFSET] * self._velocities)[frontal]
        points = (points - mount[:3, 3]) @ mount[:3, :3] * [focal, focal, 1] / (1 + errors[DEPTH])
        cells = np.floor(
            (self._camera.project(points) + 0.5) * len(self._depth) / self._camera.height
        )
        is_inside = ((cells >= 0) & (cells < self._depth.shape[::-1])).all(axis=1)
        readings = self._depth[tuple(cells[is_inside].astype(int).T[::-1])]
        fits = np.abs(readings - points[is_inside, 2])[readings > tuning.NEAREST] < gate
        return bool(fits.sum() * _SPOT_AREA > tuning.LEAST_AREA and fits.mean() > tuning.LEAST_FIT)

    def _step(self, errors: Array, gate: float) -> Registration | None:
        mount, focal = CameraErrors(errors).T_declared_true, 1 + errors[FOCAL]
        rays = (self._readings * (1 + errors[DEPTH]) / [focal, focal, 1]) @ mount[:3, :3].T
        gaps, nearest = self._tree.query(rays + mount[:3, 3], distance_upper_bound=gate)
        near = np.flatnonzero(gaps < gate)
        rays, nearest = rays[near], nearest[near]
        links, points, normals = (part[nearest] for part in self._spots)
        slopes = np.zeros((len(near), CAMERA_ERRORS))
        slopes[:, TURN], slopes[:, SHIFT] = np.cross(rays, normals), normals
        slopes[:, OFFSET] = np.sum(normals * self._velocities[nearest], axis=1)
        slopes[:, DEPTH] = np.sum(normals * rays, axis=1)
        slopes[:, FOCAL] = (normals @ mount[:3, 2]) * (rays @ mount[:3, 2]) - slopes[:, DEPTH]
        misses = np.sum(normals * (rays + mount[:3, 3] - points), axis=1)
        misses += slopes[:, OFFSET] * errors[OFFSET]
        is_parallel = np.sum(normals * self._normals[near], axis=1) > tuning.PARALLEL
        if (kept := _is_frontal(rays, normals) & is_parallel).sum() < tuning.FEWEST_READINGS:
            return None
        rows = np.column_stack([slopes, misses - slopes @ errors])[kept]
        return _without_links(rows, misses[kept], _Spots(links[kept], points[kept], normals[kept]))


def _is_frontal(sights: Array, normals: Array) -> Array:
    cosines = -np.sum(sights * normals, axis=1) / np.linalg.norm(sights, axis=1)
    return np.asarray(cosines > tuning.STEEPEST)


def _shrunk(depth: Array) -> Array:
    factor = math.ceil(depth.shape[1] / _WIDTH)
    size = max(depth.shape[1] // factor, 1), max(len(depth) // factor, 1)
    small = cv2.resize(np.asarray(depth, np.float32), size, interpolation=cv2.INTER_NEAREST_EXACT)
    return np.nan_to_num(small, posinf=0, neginf=0)


def _readings_near(
    figure: Figure, depth: Array, frame: FrameInfo, errors: Array
) -> tuple[Array, Array]:
    """(N, 3) in the camera's frame, and the normals of the surface there."""
    camera, pose, share = frame.camera, frame.corrected(errors), tuning.GATES[0]
    near = figure.silhouette(camera, pose, depth.shape, (share, share * tuning.NEARBY))
    rows, columns = np.nonzero(near.holds(depth) & (depth > tuning.NEAREST))
    size = camera.width / depth.shape[1]
    rays = camera.normalize((np.column_stack([columns, rows]) + 0.5) * size - 0.5)
    z, smooth = depth[rows, columns, None], cv2.medianBlur(depth, 5)
    slopes = [
        cv2.Sobel(smooth, -1, 1 - k, k, ksize=5, scale=1 / 128)[rows, columns] for k in (0, 1)
    ]
    across = np.column_stack(slopes) * camera.focal / size
    normals = np.column_stack([across, -z[:, 0] - np.sum(across * rays, axis=1)])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    kept = np.isfinite(rays).all(axis=1)
    return (np.column_stack([rays, np.ones(len(rays))]) * z)[kept], normals[kept]


def _seen_from(figure: Figure, frame: FrameInfo) -> tuple[_Spots, Array]:
    """The spots that a camera could see, in its declared frame, and their velocities (N, 3)."""
    links, points, normals = _spots_of(figure.robot)
    T_camera_fixed = np.linalg.inv(pose_matrix(*frame.pose[::-1]))
    now, later = (
        transformed(T_camera_fixed, carried(poses[links], points))
        for poses in (figure.poses, figure.poses_after(_MOMENT))
    )
    normals = quaternion.rotate(figure.poses[links, :4], normals) @ T_camera_fixed[:3, :3].T
    kept = (np.sum(normals * now, axis=1) < 0) & (figure.is_known & figure.is_of_an_arm)[links]
    kept &= now[:, 2] > tuning.NEAREST
    kept[kept] = _is_foremost(now[kept], normals[kept])
    return _Spots(links[kept], now[kept], normals[kept]), (later - now)[kept] / _MOMENT


def _is_foremost(points: Array, normals: Array) -> Array:
    """(N,) whether each spot is on the surface of the nearest one in its part of the image."""
    if not len(points):
        return np.zeros(0, bool)
    order = np.argsort(points[:, 2])
    cells = np.floor(points[:, :2] / points[:, 2:] * np.median(points[:, 2]) / _CELL) @ [1, 1j]
    names, firsts = np.unique(cells[order], return_index=True)
    fronts = order[firsts[np.searchsorted(names, cells)]]
    return np.asarray(np.sum(normals[fronts] * (points[fronts] - points), axis=1) < _CELL / 4)


@weakly_cached
def _spots_of(robot: Robot) -> _Spots:
    parts = [(np.zeros(0, int), np.zeros((0, 3)), np.zeros((0, 3)))]
    for link, corners in ((k, part) for k, own in enumerate(robot.skins) for part in own):
        area = np.linalg.norm(np.cross(*np.diff(corners, axis=1).swapaxes(0, 1)), axis=1).sum() / 2
        count = min(math.ceil(area / _SPOT_AREA), _MOST_SPOTS)
        parts.append((np.full(count, link), *spread_over(corners, count)))
    return _Spots(*map(np.concatenate, zip(*parts, strict=True)))


def _without_links(rows: Array, misses: Array, spots: _Spots) -> Registration:
    """From each reading's row (N, 11), with the errors of the links integrated out. A reading that
    misses by far, such as a cable's, counts for little."""
    noise = max(_SIGMAS_PER_MEDIAN * float(np.median(np.abs(misses))), tuning.LINK_ERROR[0])
    link_error = math.hypot(tuning.LINK_ERROR[0], tuning.LINK_ERROR[1] * noise)
    weights = 1 / (noise**2 + misses**2 / 4)
    information = np.zeros((CAMERA_ERRORS + 1, CAMERA_ERRORS + 1))
    for link in np.unique(spots.links):
        own = spots.links == link
        levers, normals = spots.points[own] - spots.points[own].mean(axis=0), spots.normals[own]
        tilts = np.cross(levers, normals) / (np.linalg.norm(levers, axis=1).max() + link_error)
        faults = link_error * np.column_stack([normals, tilts, np.ones(len(normals))])
        joint, count = np.hstack([faults, rows[own]]), faults.shape[1]
        form = (joint.T * weights[own]) @ joint * min(tuning.READINGS_OF_A_LINK / len(joint), 1)
        form[:count, :count] += np.eye(count)
        information += integrate_out(form[None], count)[0][0]
    return Registration(information, link_error, float(np.median(spots.points[:, 2])))

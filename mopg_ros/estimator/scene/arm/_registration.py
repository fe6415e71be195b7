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
_SPOT_AREA, _MOST_SPOTS = 0.006**2, 6000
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

        readings, self._area = _readings_near(figure, _shrunk(depth), frame, errors)
        self._stride = 1 + len(readings) // _MOST_READINGS
        self._readings, self.places = readings[:: self._stride], figure.poses[:, 4:]
        self._spots, self._velocities = _seen_from(figure, frame)
        self._tree = KDTree(self._spots.points)

    def registered(
        self, errors: Array, prior: Array, gates: Sequence[float]
    ) -> Registration | None:
        """From some errors on, given what else is known (11, 11). None if too little fits."""
        found = None
        for share in gates if self._stride * len(self._readings) >= tuning.FEWEST_READINGS else ():
            found, count = self._step(
                errors, share * (tuning.NEARBY + float(np.median(self._readings[:, 2])))
            )
            if found is None:
                break
            errors = gaussian_in(prior + found.information)[0]
        return found if found and count > tuning.LEAST_FILLED * self._area else None

    def _step(self, errors: Array, gate: float) -> tuple[Registration | None, int]:
        """With the number of readings within the gate."""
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
        kept = -slopes[:, DEPTH] > tuning.STEEPEST * np.linalg.norm(rays, axis=1)
        if self._stride * kept.sum() < tuning.FEWEST_READINGS:
            return None, 0
        rows = np.column_stack([slopes, misses - slopes @ errors])[kept]
        found = _without_links(rows, misses[kept], _Spots(links[kept], points[kept], normals[kept]))
        return found, self._stride * len(near)


def _shrunk(depth: Array) -> Array:
    factor = math.ceil(depth.shape[1] / _WIDTH)
    size = max(depth.shape[1] // factor, 1), max(len(depth) // factor, 1)
    small = cv2.resize(np.asarray(depth, np.float32), size, interpolation=cv2.INTER_NEAREST_EXACT)
    return np.nan_to_num(small, posinf=0, neginf=0)


def _readings_near(
    figure: Figure, depth: Array, frame: FrameInfo, errors: Array
) -> tuple[Array, int]:
    """(N, 3) in the camera's frame; and how many there are within the robot's silhouette."""
    camera, pose, share = frame.camera, frame.corrected(errors), tuning.GATES[0]
    near = figure.silhouette(camera, pose, depth.shape, (share, share * tuning.NEARBY))
    rows, columns = np.nonzero(near.holds(depth) & (depth > tuning.NEAREST))
    sizes = np.divide((camera.width, camera.height), depth.shape[::-1])
    rays = camera.normalize((np.column_stack([columns, rows]) + 0.5) * sizes - 0.5)
    points = np.column_stack([rays, np.ones(len(rays))]) * depth[rows, columns, None]
    shown = (figure.silhouette(camera, pose, depth.shape, (0.0, 0.0)).fronts > 0) & (
        depth > tuning.NEAREST
    )
    return points[np.isfinite(points).all(axis=1)], int(shown.sum())


def _seen_from(figure: Figure, frame: FrameInfo) -> tuple[_Spots, Array]:
    """The spots that face a camera, in its declared frame, and their velocities (N, 3)."""
    links, points, normals = _spots_of(figure.robot)
    T_camera_fixed = np.linalg.inv(pose_matrix(*frame.pose[::-1]))
    now, later = (
        transformed(T_camera_fixed, carried(poses[links], points))
        for poses in (figure.poses, figure.poses_after(_MOMENT))
    )
    normals = quaternion.rotate(figure.poses[links, :4], normals) @ T_camera_fixed[:3, :3].T
    kept = (np.sum(normals * now, axis=1) < 0) & (figure.is_known & figure.is_of_an_arm)[links]
    return _Spots(links[kept], now[kept], normals[kept]), (later - now)[kept] / _MOMENT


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

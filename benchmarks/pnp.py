"""The usual way from matches to poses: a PnP solver in RANSAC, repeated for further copies."""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import cv2
import numpy as np
import poselib

from mopg_ros._common import Array

THRESHOLD_PIXELS = 3.0
MIN_INLIERS = 12

Solver = Callable[[Array, Array, Array], tuple[Array, Array]]
"""From pixels (N, 2), model points (N, 3) and K to T_camera_model and a mask of inliers."""


class Detection(NamedTuple):
    pose: Array
    covariance: Array
    """From the inliers' residuals, as in geometry_msgs/PoseWithCovariance."""
    inliers: int


def solve_poselib(
    pixels: Array, points: Array, matrix: Array, **options: float
) -> tuple[Array, Array]:
    intrinsics = matrix[[0, 1, 0, 1], [0, 1, 2, 2]]
    camera = {"model": "PINHOLE", "width": 0, "height": 0, "params": intrinsics}
    options = {"max_reproj_error": THRESHOLD_PIXELS, **options}
    pose, info = poselib.estimate_absolute_pose(pixels, points, camera, options)
    return np.vstack([pose.Rt, [0, 0, 0, 1]]), np.array(info["inliers"], bool)


def solve_opencv(pixels: Array, points: Array, matrix: Array) -> tuple[Array, Array]:
    pose, inliers = np.eye(4), np.zeros(len(pixels), bool)
    solved, turn, shift, rows = cv2.solvePnPRansac(
        points, pixels, matrix, None, iterationsCount=1000, reprojectionError=THRESHOLD_PIXELS
    )
    if solved:
        pose[:3, :3], pose[:3, 3] = cv2.Rodrigues(turn)[0], shift.ravel()
        inliers[rows.ravel()] = True
    return pose, inliers


def detections(
    solve: Solver, pixels: Array, points: Array, matrix: Array, min_inliers: int = MIN_INLIERS
) -> Iterator[Detection]:
    """Solve again on the leftover matches for as long as that gives enough distinct inliers."""
    while len(pixels) >= min_inliers:
        pose, inliers = solve(pixels, points, matrix)
        # SIFT gives one spot several orientations, and several keypoints can match one point.
        count = min(len(np.unique(rows[inliers], axis=0)) for rows in (pixels, points))
        if count < min_inliers or not np.isfinite(pose).all():
            return
        yield Detection(pose, _covariance(pose, pixels[inliers], points[inliers], matrix), count)
        pixels, points = pixels[~inliers], points[~inliers]


def _covariance(pose: Array, pixels: Array, points: Array, matrix: Array) -> Array:
    # With the points turned beforehand, OpenCV's derivatives are about the camera's own axes.
    turned, shift = points @ pose[:3, :3].T, pose[:3, 3].copy()
    projected, derivatives = cv2.projectPoints(turned, np.zeros(3), shift, matrix, None)
    jacobian = derivatives[:, [3, 4, 5, 0, 1, 2]]
    variance = np.sum((projected.reshape(-1, 2) - pixels) ** 2) / (pixels.size - 6)
    return np.asarray(variance * np.linalg.inv(jacobian.T @ jacobian))

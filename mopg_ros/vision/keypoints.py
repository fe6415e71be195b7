"""Keypoints as the kernels see them: free of the camera's calibration."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.vectors import (
    Quaternion,
    Vector,
    conjugate,
    multiply,
    normalized,
    put,
    rotate,
    turn_between,
    unit,
)
from mopg_ros.values import KEYPOINT

# A keypoint's position error grows with its size, by this share of it.
_NOISE_PER_SIZE = 0.06


def keypoints_of(
    camera: Camera, pixels: Array, sizes: Array, angles: Array, pixel_noise: float
) -> Array:
    """KEYPOINT records. Sizes and angles are undistorted by their neighbouring pixels."""
    keypoints = np.zeros(len(sizes), KEYPOINT)
    _fill(keypoints, camera.normalize(_probe_pixels(pixels, angles)), sizes, pixel_noise)
    return keypoints


@kernel
def _probe_pixels(pixels: Array, angles: Array) -> Array:
    """Each keypoint, a pixel along its angle, and a pixel across it."""
    probes = np.empty((3 * len(pixels), 2))
    for i in range(len(pixels)):
        x, y, along, across = pixels[i, 0], pixels[i, 1], math.cos(angles[i]), math.sin(angles[i])
        probes[3 * i, 0], probes[3 * i, 1] = x, y
        probes[3 * i + 1, 0], probes[3 * i + 1, 1] = x + along, y + across
        probes[3 * i + 2, 0], probes[3 * i + 2, 1] = x - across, y + along
    return probes


@kernel
def _fill(keypoints: Array, probes: Array, sizes: Array, noise: float) -> None:
    for i, keypoint in enumerate(keypoints):
        x, y = probes[3 * i, 0], probes[3 * i, 1]
        along = (probes[3 * i + 1, 0] - x, probes[3 * i + 1, 1] - y, 0.0)
        across = (probes[3 * i + 2, 0] - x, probes[3 * i + 2, 1] - y)
        pixel_area = max(abs(along[0] * across[1] - along[1] * across[0]), 1e-18)
        put(keypoint.point, (x, y))
        put(keypoint.frame, _frame(x, y, along))
        keypoint.diameter = sizes[i] * math.sqrt(pixel_area / math.sqrt(1 + x * x + y * y) ** 3)
        keypoint.variance = pixel_area * (noise**2 + (_NOISE_PER_SIZE * sizes[i]) ** 2)
        repeated = i > 0 and abs(x - probes[3 * i - 3, 0]) + abs(y - probes[3 * i - 3, 1]) < 1e-9
        keypoint.site = keypoints[i - 1].site if repeated else i


@kernel
def _frame(x: float, y: float, along: Vector) -> Quaternion:
    onto_ray = turn_between((0.0, 0.0, 1.0), unit((x, y, 1.0)))
    u, v, _ = rotate(conjugate(onto_ray), along)
    length = math.sqrt(u * u + v * v) + 1e-30
    # A half turn about the bisector puts x along the keypoint and z towards the camera.
    bisector = (length + u, v, 0.0, 0.0) if u >= 0 else (v, length - u, 0.0, 0.0)
    return multiply(onto_ray, normalized(bisector))

"""The tables, floors and walls in a depth image: flat surfaces too wide to be of an object."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.modalities import NO_DEPTH, SURFACE_ERROR, Canvas, Lens
from mopg_ros.estimator.recognition import _tuning as tuning
from mopg_ros.estimator.recognition._cloud import coarse_depth, oriented_points, points_of

_TRIALS, _VOTERS, _MOST_TRIES = 100, 1000, 10
# The share of the points that a plane needs: of all, and of those that are left.
_LEAST_SHARE, _LEAST_OF_REST = 0.01, 0.06


class Ground(NamedTuple):
    """Flat patches of the depth. Each is ground to an object that is much narrower."""

    planes: Array
    """(P, 4) facing the camera."""
    widths: Array
    """(P,) in metres, along each patch's longest direction."""
    labels: Array
    """(H, W) the patch at each pixel, from 1; 0 for none."""
    depth: Array
    """(H, W) the coarse depth that they were found in."""
    lens: Lens

    def counts_for(self, radius: float) -> Array:
        """(1 + P,) whether each label is ground to an object of that radius."""
        return np.append(False, self.widths > tuning.PLANE_SPAN * radius)

    def planes_for(self, radius: float) -> Array:
        return np.asarray(self.planes[self.counts_for(radius)[1:]])


NO_GROUND = Ground(
    np.zeros((0, 4)), np.zeros(0), np.zeros((1, 1), np.int32), NO_DEPTH, Lens(1.0, 1.0, 0.0, 0.0)
)


def ground_in(canvas: Canvas, noise: float, radius: float) -> Ground:
    """Given the depth's noise at 1 m, and the radius of the smallest object."""
    depth, lens = coarse_depth(canvas)
    points, cloud = points_of(depth, lens), oriented_points(depth, lens)
    labels, planes, widths = np.zeros(depth.shape, np.int32), list[Array](), list[float]()
    cloud, rng = cloud[:: len(cloud) // (10 * _VOTERS) + 1], np.random.default_rng(0)
    least = max(_LEAST_SHARE / _LEAST_OF_REST * len(cloud), _VOTERS / 2)
    for _ in range(_MOST_TRIES):
        if len(cloud) < least or (plane := _commonest_plane(cloud, noise, rng)) is None:
            break
        flat = _lie_on(points, plane[None], noise)[..., 0] & (depth > 0) & (labels == 0)
        count = len(planes)
        for patch in _patches(flat):
            own = points[patch & flat]
            spread = np.linalg.eigvalsh(np.cov(own[:: len(own) // _VOTERS + 1].T))[2]
            if (width := math.sqrt(12 * spread)) > tuning.PLANE_SPAN * radius:
                planes.append(plane)
                widths.append(width)
                labels[patch] = len(planes)
        if len(planes) > count:
            islands = _islands(flat, points @ plane[:3].astype(np.float32) + plane[3] < 0)
            labels[islands & (labels == 0)] = 1 + count + np.argmax(widths[count:])
        cloud = cloud[~_lie_on(cloud, plane[None], noise)[:, 0]]
    return Ground(np.reshape(planes, (-1, 4)), np.array(widths), labels, depth, lens)


def _patches(flat: Array) -> Iterator[Array]:
    """The masks of the large pieces. The tops of several like objects, or a slice through a pile,
    lie in a plane too, but in small or thin pieces."""
    window = np.ones((5, 5), np.uint8)
    cores = cv2.erode(cv2.medianBlur(flat.astype(np.uint8), 5), window)
    _, pieces, stats, _ = cv2.connectedComponentsWithStats(cores)
    for k in np.flatnonzero(stats[1:, cv2.CC_STAT_AREA] > _LEAST_SHARE / 2 * flat.size):
        yield cv2.dilate((pieces == k + 1).astype(np.uint8), window) > 0


def _islands(flat: Array, is_behind: Array) -> Array:
    """The pieces of a floor between the things on it. The top of a thing that is merely level with
    the plane has readings behind the plane beside it."""
    pieces: Array = cv2.connectedComponents(flat.astype(np.uint8))[1]
    beside = cv2.dilate((is_behind & ~flat).astype(np.uint8), np.ones((7, 7), np.uint8))
    sizes, brinks = np.bincount(pieces.ravel()), np.bincount(pieces.ravel(), beside.ravel())
    return np.asarray(flat & (brinks < _LEAST_SHARE * sizes)[pieces])


def _commonest_plane(cloud: Array, noise: float, rng: np.random.Generator) -> Array | None:
    voters = cloud[rng.integers(len(cloud), size=_VOTERS)]
    # From three points each, since a real camera's normals are tens of degrees off.
    a, b, c = voters[rng.integers(_VOTERS, size=(3, _TRIALS)), :3]
    normals = np.cross(b - a, c - a)
    normals /= np.linalg.norm(normals, axis=1, keepdims=True) + 1e-20
    guesses = np.column_stack([normals, -np.sum(a * normals, axis=1)])
    guesses *= np.sign(guesses[:, 3:])
    plane = guesses[_face_with(voters, guesses, noise).sum(axis=0).argmax()]
    for _ in range(3):
        flat = voters[_face_with(voters, plane[None], noise)[:, 0], :3]
        if len(flat) < _LEAST_OF_REST * _VOTERS:
            return None
        normal = np.linalg.eigh(np.cov(flat.T))[1][:, 0]
        plane = np.append(normal, -flat.mean(axis=0) @ normal)
        plane *= np.sign(plane[3])
    return np.asarray(plane)


def _lie_on(points: Array, planes: Array, noise: float) -> Array:
    """(..., P) whether each point is on each plane, as far as the depth can tell."""
    heights = points[..., :3] @ planes[:, :3].T.astype(points.dtype) + planes[:, 3]
    # The noise is along the ray, and so counts for less on a plane that is seen at a slant.
    return np.asarray(
        np.abs(heights) < 2 * (noise * points[..., 2:3] * planes[:, 3] + SURFACE_ERROR)
    )


def _face_with(cloud: Array, planes: Array, noise: float) -> Array:
    return np.asarray(_lie_on(cloud, planes, noise) & (cloud[:, 3:] @ planes[:, :3].T > 0.6))

"""The keypoints of many photographs, each at its place in space."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.poses import transformed
from mopg_ros.modelling.clouds._epipolar import Rays
from mopg_ros.modelling.clouds._mirrored_views import with_mirrored_views
from mopg_ros.modelling.clouds._point_tracks import locate
from mopg_ros.values import ObjectModel
from mopg_ros.vision.descriptors import root_sift
from mopg_ros.vision.detector import DetectorSettings, sift
from mopg_ros.vision.keypoints import keypoints_of
from mopg_ros.vision.models.assemble import Progress, ViewFeatures, assemble, view_features
from mopg_ros.vision.models.surfaces import surface_of_points

_DETECTION = DetectorSettings(max_keypoints=8000)
_FAINT = replace(_DETECTION, contrast_threshold=0.005)
_PIXEL_NOISE = 0.3
_NEIGHBOURS = 6
_MAX_TURN = np.radians(60)
# A blob over this share of the object spans several faces, or the outline: it is no one spot.
_MAX_FEATURE_SIZE = 0.08
# The share of points that may stray beyond the object, and sigmas within which they are one face.
_STRAYS, _FACE_SIGMAS = 0.002, 4.0
MIN_POINTS = 20


class Detection(NamedTuple):
    """All that is kept of a photograph."""

    keypoints: Array
    descriptors: Array
    colours: Array

    @classmethod
    def of(cls, gray: Array, rgb: Array | None, faint: bool = False) -> "Detection":
        keypoints, descriptors = sift(gray, _FAINT if faint else _DETECTION)
        columns, rows = keypoints[:, :2].round().astype(int).T
        colours = (cv2.cvtColor(gray, cv2.COLOR_GRAY2RGB) if rgb is None else rgb)[rows, columns]
        return cls(keypoints, descriptors, colours)

    def only(self, rows: Array) -> "Detection":
        return Detection(*(column[rows] for column in self))


class PosedDetection(NamedTuple):
    detection: Detection
    camera: Camera
    T_model_camera: Array


@dataclass(frozen=True, eq=False)
class KeypointCloud:
    views: Sequence[PosedDetection]
    positions: Array
    """(N, 3) of all keypoints, view after view."""
    sigmas: Array

    @classmethod
    def of(cls, views: Sequence[PosedDetection], progress: Progress) -> "KeypointCloud":
        """Of the keypoints that neighbouring views triangulate."""
        pairs = neighbouring_pairs(np.array([view.T_model_camera for view in views]))
        positions, sigmas = locate([_rays(view) for view in views], pairs, progress)
        return cls(views, positions, sigmas).only(np.isfinite(sigmas))

    @property
    def poses(self) -> Array:
        """(V, 4, 4) T_model_camera."""
        return np.array([view.T_model_camera for view in self.views])

    @property
    def detection(self) -> Detection:
        """Of all views together."""
        columns = zip(*(view.detection for view in self.views), strict=True)
        return Detection(*map(np.concatenate, columns))

    def only(self, kept: Array) -> "KeypointCloud":
        parts = zip(self.views, self.by_view(kept), strict=True)
        views = [view._replace(detection=view.detection.only(rows)) for view, rows in parts]
        return KeypointCloud(views, self.positions[kept], self.sigmas[kept])

    def moved(self, similarity: Array) -> "KeypointCloud":
        """By a 4x4 matrix that may also scale."""
        scale = float(np.cbrt(np.linalg.det(similarity)))
        poses = similarity @ self.poses / [scale, scale, scale, 1]
        views = [v._replace(T_model_camera=pose) for v, pose in zip(self.views, poses, strict=True)]
        return KeypointCloud(views, transformed(similarity, self.positions), scale * self.sigmas)

    @property
    def bounds(self) -> Array:
        """(2, 3) by the sharper half of the points, since large blobs reach over an edge."""
        self.check_filled()
        usual = float(np.median(self.sigmas))
        return bounds_of(self.positions[self.sigmas <= usual], _FACE_SIGMAS * usual)

    def joined(self, other: "KeypointCloud") -> "KeypointCloud":
        positions = np.concatenate([self.positions, other.positions])
        return KeypointCloud(
            [*self.views, *other.views], positions, np.concatenate([self.sigmas, other.sigmas])
        )

    def check_filled(self) -> None:
        if (count := len(self.positions)) < MIN_POINTS:
            raise InputError(
                f"only {count} features of the object could be triangulated: it needs texture, "
                "overlapping views, and poses and bounds that fit the images"
            )

    def features(self, bounds: Array) -> list[ViewFeatures]:
        """Of each view, for an object with those bounds."""
        largest, found = _MAX_FEATURE_SIZE * np.linalg.norm(bounds[1] - bounds[0]), []
        placed = zip(
            self.views, self.by_view(self.positions), self.by_view(self.sigmas), strict=True
        )
        for (detection, camera, pose), positions, sigmas in placed:
            features = view_features(camera, pose, *detection[:2], positions, sigmas)
            found.append(ViewFeatures(*(column[features.sizes < largest] for column in features)))
        return found

    def model(self, name: str, bounds: Array) -> ObjectModel:
        """With a surface only where the print is."""
        self.check_filled()
        model = assemble(name, bounds, self.features(bounds))
        counts = [len(view.detection.colours) for view in self.views]
        eyes = np.repeat(self.poses[:, :3, 3], counts, axis=0)
        # A spot that many views show is one point.
        cells = np.rint(self.positions / (model.diameter / 200))
        rows = np.unique(cells, axis=0, return_index=True)[1]
        spots = self.positions[rows], eyes[rows], self.detection.colours[rows]
        model = replace(model, surface=surface_of_points(*spots))
        return with_mirrored_views(model, self.poses[:, :3, 3])

    def by_view(self, values: Array) -> list[Array]:
        return np.split(values, np.cumsum([len(v.detection.colours) for v in self.views])[:-1])


def bounds_of(points: Array, roughness: float) -> Array:
    """(2, 3). Noise carries some points beyond a flat face, so each end is the middle of those
    within the `roughness` of it."""
    ends = np.quantile(points, [_STRAYS, 1 - _STRAYS], axis=0)
    for _ in range(2):
        for (side, axis), end in np.ndenumerate(ends):
            near = points[np.abs(points[:, axis] - end) < roughness, axis]
            ends[side, axis] = np.median(near) if len(near) else end
    return np.asarray(ends)


def neighbouring_pairs(T_model_cameras: Array) -> list[tuple[int, int]]:
    eyes, axes = T_model_cameras[:, :3, 3], T_model_cameras[:, :3, 2]
    nearest = np.argsort(np.linalg.norm(eyes[:, None] - eyes, axis=2))[:, 1 : _NEIGHBOURS + 1]
    pairs = {(min(i, j), max(i, j)) for i, row in enumerate(nearest.tolist()) for j in row}
    if not (pairs := {(i, j) for i, j in pairs if axes[i] @ axes[j] > np.cos(_MAX_TURN)}):
        raise InputError(
            "no two views can be triangulated: move the camera round the object in steps of "
            "5 to 20 degrees"
        )
    return sorted(pairs)


def _rays(view: PosedDetection) -> Rays:
    keypoints, pose = view.detection.keypoints, view.T_model_camera
    pixels, sizes, angles = keypoints[:, :2].copy(), keypoints[:, 2].copy(), keypoints[:, 3].copy()
    seen = keypoints_of(view.camera, pixels, sizes, angles, _PIXEL_NOISE)
    frames = pose[:3, :3] @ quaternion.to_matrix(seen["frame"])
    return Rays(
        origin=pose[:3, 3].copy(),
        directions=-frames[:, :, 2],
        axes=frames[:, :, 0].copy(),
        sizes=seen["diameter"],
        sigmas=np.sqrt(seen["variance"]),
        roots=root_sift(view.detection.descriptors),
    )

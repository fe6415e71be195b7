"""OpenCV's point pairs with ICP, as the peer for objects without print.

It cannot tell whether an object is there, so it is told which are and how many, and gets our points
without the table. It needs opencv-contrib-python-headless in the place of opencv-python-headless.
"""

from collections import Counter

import cv2
import numpy as np
from scipy.spatial import KDTree

from benchmarks.datasets import Photograph
from benchmarks.scoring import Claim
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.modalities import Canvas
from mopg_ros.estimator.recognition import ground_in
from mopg_ros.estimator.recognition._cloud import oriented_points
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.voxels import voxel_means
from mopg_ros.values import ObjectModel

AVAILABLE = hasattr(cv2, "ppf_match_3d_PPF3DDetector")
_FARTHEST, _RADIUS, _SPACING, _REFINED = 1.4, 0.08, 0.004, 10


def model_points(model: ObjectModel) -> np.ndarray:
    rows = np.hstack([model.surface.points, model.surface.normals]).astype(float)
    return voxel_means(rows, _SPACING, 0.3).astype(np.float32)


def scene_points(photograph: Photograph) -> np.ndarray:
    """With their normals, and without the table."""
    shot = photograph.features.picture, photograph.features.camera
    canvas = Canvas(*shot, DepthModel.measured(*shot))
    ground = ground_in(canvas, canvas.depth_model.sigma, _RADIUS)
    cloud = oriented_points(ground.depth, ground.lens, ground.labels == 0)
    return voxel_means(cloud[cloud[:, 2] < _FARTHEST], _SPACING, 0.3).astype(np.float32)


class Matcher:
    def __init__(self, models: list[ObjectModel]) -> None:
        self._trained = {}
        for model in models:
            points = model_points(model)
            detector = cv2.ppf_match_3d_PPF3DDetector(0.08, 0.05)
            detector.trainModel(points)
            self._trained[model.name] = detector, points

    def reports(self, photograph: Photograph) -> list[Claim]:
        scene = scene_points(photograph)
        counts = Counter(truth.model for truth in photograph.truths)
        return [c for name, count in counts.items() for c in self._find(name, count, scene)]

    def _find(self, name: str, count: int, scene: np.ndarray) -> list[Claim]:
        """Of the best votes before and after ICP, so many poses that lie apart and explain most
        points."""
        detector, points = self._trained[name]
        votes = detector.match(scene, 0.2, 0.025)[: _REFINED * count]
        poses = [np.array(vote.pose) for vote in votes]
        icp = cv2.ppf_match_3d_ICP(50, 0.005, 2.5, 4)
        poses += [vote.pose for vote in icp.registerModelToScene(points, scene, votes)[1]]
        tree = KDTree(scene[:, :3])

        def explained(pose: np.ndarray) -> int:
            moved = np.nan_to_num(transformed(pose, points[:, :3]))
            return int(np.sum(tree.query(moved, distance_upper_bound=_SPACING)[0] < _SPACING))

        middle, apart, kept = (
            points[:, :3].mean(axis=0),
            np.ptp(points[:, :3], axis=0).max() / 2,
            [],
        )
        for pose in sorted(poses, key=explained, reverse=True):
            if all(np.linalg.norm(transformed(pose - other, middle)) > apart for other in kept):
                kept.append(pose)
        return [Claim.at(name, 1.0, pose) for pose in kept[:count]]

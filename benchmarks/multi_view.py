"""The usual way to fuse a solver's poses: average those that agree, and refine by ICP."""

from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from benchmarks.scoring import pose_error, pose_matrix
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.modalities import Canvas
from mopg_ros.estimator.recognition._cloud import coarse_depth, oriented_points
from mopg_ros.geometry.poses import transformed
from mopg_ros.values import Features, ObjectModel

# Metres and radians within which poses agree; and each round of ICP's reach, in metres.
_AGREEING, _REACHES = (0.05, 0.35), (0.02, 0.02, 0.01, 0.01, 0.005, 0.005)


class Sighted(NamedTuple):
    T_world_camera: np.ndarray
    T_camera_model: np.ndarray
    features: Features


def fused_pose(model: ObjectModel, sightings: list[Sighted]) -> np.ndarray:
    """T_world_model."""
    poses = np.array([each.T_world_camera @ each.T_camera_model for each in sightings])
    gaps = [[np.linalg.norm(pose_error(a, b).reshape(2, 3), axis=1) for b in poses] for a in poses]
    agree = (np.array(gaps) < _AGREEING).all(axis=2)
    poses = poses[agree[agree.sum(axis=1).argmax()]]
    mean = pose_matrix(Rotation.from_matrix(poses[:, :3, :3]).mean(), poses[:, :3, 3].mean(axis=0))
    clouds = [
        transformed(
            view,
            oriented_points(*coarse_depth(Canvas(features.picture, features.camera, DepthModel())))[
                ::4, :3
            ],
        )
        for view, _, features in sightings
        if features.picture.depth is not None
    ]
    return _icp(model, np.concatenate(clouds), mean) if clouds else mean


def _icp(model: ObjectModel, cloud: np.ndarray, pose: np.ndarray) -> np.ndarray:
    """Point to plane. Directions that the depth leaves free stay as they are."""
    tree, normals = KDTree(model.surface.points), model.surface.normals
    for reach in _REACHES:
        points = transformed(np.linalg.inv(pose), cloud)
        gaps, nearest = tree.query(points, distance_upper_bound=reach)
        points, nearest = points[gaps < reach], nearest[gaps < reach]
        misses = np.sum((points - tree.data[nearest]) * normals[nearest], axis=1)
        turning = np.cross(points - model.centre, normals[nearest]) / model.diameter
        step = np.linalg.lstsq(np.hstack([turning, normals[nearest]]), misses, rcond=0.03)[0]
        turn = Rotation.from_rotvec(step[:3] / model.diameter)
        pose = pose @ pose_matrix(turn, step[3:] + model.centre - turn.apply(model.centre))
    return pose

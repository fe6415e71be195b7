"""Takes this stage's kernels through their paces, with next to no work."""

import numpy as np

from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import Canvas, Sensor
from mopg_ros.estimator.recognition._edge_maps import EdgeMaps
from mopg_ros.estimator.recognition._ground import NO_GROUND
from mopg_ros.estimator.recognition._places import likeness_of
from mopg_ros.estimator.recognition._point_pairs import pair_table, poses_by_pairs
from mopg_ros.estimator.recognition._search import ShapeSearch
from mopg_ros.estimator.recognition._templates import poses_by_edges


def rehearse_recognition(known: KnownModel, canvas: Canvas, sensor: Sensor) -> None:
    maps = EdgeMaps(canvas)
    poses = poses_by_edges(known, np.array([[0.0, 0.0, 1.0]]), maps)
    ShapeSearch(known, sensor, NO_GROUND, maps).polished(poses)
    poses_by_pairs(known, pair_table(known).points)
    likeness_of(np.zeros((1, 1, 3), np.float32), 1.0, np.zeros((1, 3)))

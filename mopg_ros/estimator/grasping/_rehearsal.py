"""A made-up block on a table and an arm, which take a gripper's kernels through their paces."""

import numpy as np

from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.grasping._choice import Limits
from mopg_ros.estimator.grasping._ranking import shortlist_of
from mopg_ros.estimator.grasping._search import ClearanceTest, Surroundings
from mopg_ros.estimator.grasping.candidates import candidates_of
from mopg_ros.estimator.grasping.clearance import SEEN, DepthMemory, PlacedSolid, scene_of
from mopg_ros.estimator.grasping.reach import rehearse_reach
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo, Trajectory
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.convex import box_vertices, sample_hull
from mopg_ros.geometry.vectors import NO_TURN, ORIGIN
from mopg_ros.mixture import Mixture
from mopg_ros.values import CameraErrors, Cup, Fingers, Gripper, ObjectModel, Picture, Surface

_SIDE, _SPACING = 0.04, 0.004


def rehearse_grasping(tool: type[Cup] | type[Fingers]) -> None:
    """Compile or load the kernels for that kind of hand."""
    gripper = Gripper("", Cup(0.01, 0.01) if tool is Cup else Fingers(0.08, 0.01, 0.02, 0.04), ())
    corners, settings, up = box_vertices((_SIDE,) * 3), EstimatorSettings(), np.eye(3)[2]
    points, normals = sample_hull(corners, _SPACING)
    surface = Surface(points, normals, np.zeros((len(points), 4)), _SPACING)
    model = ObjectModel.plain("block", corners[[0, -1]], surface)
    candidates = candidates_of(model, gripper)

    memory, camera = DepthMemory(), Camera.centred(100, 60, 60)
    above = ((1.0, 0.0, 0.0, 0.0), (0.0, 0.0, 0.5))
    picture = Picture((0, 0, 60, 60), np.zeros((60, 60), np.uint8), np.full((60, 60), 0.52))
    frame = FrameInfo(0.0, "", camera, above, True, False, Trajectory())
    memory.add(picture, frame, CameraErrors(), settings, DepthModel())
    belief = Mixture.from_pose_covariance(NO_TURN, ORIGIN, 1e-6 * np.eye(6))
    placed = PlacedSolid(1, candidates.solid, [belief])
    scene = scene_of([placed], memory.views(0.0, settings), up, gripper.reach)
    around = Surroundings(scene, np.eye(3), None, {}, "")
    shortlist_of(model, candidates, placed, around, Limits(), settings).ranked(
        belief, 0.1, 0, settings
    )
    test = ClearanceTest(candidates, placed, around, settings)
    test.points_in_the_way(0, 0, candidates.frames[0], SEEN, np.zeros(3))
    rehearse_reach(gripper, scene.obstacles)

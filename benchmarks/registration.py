"""Open3D's global registration, by FPFH features and RANSAC with ICP, as a peer for plain objects.

It is told which objects are there, and gets our points without the table. It needs open3d.
"""

from importlib.util import find_spec

import numpy as np
from scipy.spatial import KDTree

from benchmarks.datasets import Photograph
from benchmarks.scoring import Claim
from benchmarks.surface_matching import model_points, scene_points
from mopg_ros.geometry.poses import transformed
from mopg_ros.values import ObjectModel

AVAILABLE = find_spec("open3d") is not None
_FEATURE_RADIUS, _INLIER, _ITERATIONS = 0.025, 0.008, 100_000


class Matcher:
    def __init__(self, models: list[ObjectModel]) -> None:
        import open3d

        open3d.utility.random.seed(0)
        self._library, self._tools = open3d, open3d.pipelines.registration
        self._models = {model.name: self._described(model_points(model)) for model in models}

    def reports(self, photograph: Photograph) -> list[Claim]:
        """The points of each find are taken out before the next."""
        rows, claims = scene_points(photograph), []
        for truth in photograph.truths:
            claims.append(claim := self._find(truth.model, *self._described(rows)))
            found = transformed(claim.pose, np.asarray(self._models[truth.model][0].points))
            rows = rows[KDTree(found).query(rows[:, :3])[0] > _INLIER]
        return claims

    def _described(self, rows: np.ndarray):
        vectors = self._library.utility.Vector3dVector
        cloud = self._library.geometry.PointCloud(vectors(rows[:, :3].astype(float)))
        cloud.normals = vectors(rows[:, 3:].astype(float))
        search = self._library.geometry.KDTreeSearchParamHybrid(_FEATURE_RADIUS, 100)
        return cloud, self._tools.compute_fpfh_feature(cloud, search)

    def _find(self, name: str, scene, scene_features) -> Claim:
        tools, (model, features) = self._tools, self._models[name]
        checks = [
            tools.CorrespondenceCheckerBasedOnEdgeLength(0.9),
            tools.CorrespondenceCheckerBasedOnDistance(_INLIER),
        ]
        rough = tools.registration_ransac_based_on_feature_matching(
            *(model, scene, features, scene_features, False, _INLIER),
            checkers=checks,
            criteria=tools.RANSACConvergenceCriteria(_ITERATIONS, 0.999),
        )
        fit = tools.TransformationEstimationPointToPlane()
        fine = tools.registration_icp(model, scene, _INLIER / 2, rough.transformation, fit)
        return Claim.at(name, 1.0, np.array(fine.transformation))

"""One image through detection and appearance."""

from collections.abc import Sequence

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator._mirror import MIRRORED_OBJECT, fits_better_mirrored, mirrored
from mopg_ros.estimator.appearance import Proposed, Scope, Verification, supported
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.detection import (
    Detection,
    Expected,
    ImageSearch,
    PoseMeasurement,
    compete,
    errors_of,
    measurements_of,
)
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import regions_round
from mopg_ros.vision.regions import lie_in

# The share of an image over which a doubtful object gets no finer search, and the matches from
# which a sure one needs none. Judged on the benchmarks' photographs.
_LARGEST_REFINED, _ENOUGH_MATCHES = 0.15, 30
_SUSPECT_UNLIKE = 0.12


class Perception:
    def __init__(
        self,
        image: ImageSearch,
        settings: EstimatorSettings,
        posed: bool,
        expected: Sequence[Expected] = (),
        table: Array | None = None,
        proposals: Sequence[Proposed] = (),
        depth_model: DepthModel | None = None,
    ) -> None:
        """`table` is its plane (4,) in the camera's frame."""
        self.image = image
        self.verification = Verification(image, expected, settings, proposals, depth_model)
        self._errors, self._table, self._settings = errors_of(settings, posed), table, settings
        self.objects: list[Detection] = []
        """All that were weighed for the `measurements`, however unlikely."""

    def detections(self) -> list[Detection]:
        """Of a search with all keypoints, together with the objects that are being followed."""
        return compete(self.image.hypotheses([]), self.image)

    def whole_frame(self) -> list[PoseMeasurement]:
        return self.measurements(self.detections())

    def refinement_regions(self) -> Array | None:
        found = [each for each in self.detections() if each.existence.possible]
        if not (sure := [each for each in found if each.existence.beyond_doubt]):
            return None
        camera = self.image.features.camera
        rough = self._round([each for each in sure if len(each.leader.inliers) < _ENOUGH_MATCHES])
        doubtful = self._round([each for each in found if each not in sure])
        # Had a large one been real, even a coarse search would have left no doubt.
        small = doubtful[:, 2] * doubtful[:, 3] < _LARGEST_REFINED * camera.width * camera.height
        return np.vstack([rough, doubtful[small]])

    def measurements(
        self, detections: list[Detection], scope: Scope = Scope.ALL
    ) -> list[PoseMeasurement]:
        image, errors = self.image, self._errors
        self.objects = objects = self.verification.objects(detections, scope)
        for each in objects:
            self._try_mirrored(each)
        if self._table is not None:
            objects = [
                supported(each, self._table, image.keypoints, errors)
                for each in objects
                if each.existence.possible
            ]
        return measurements_of(objects, image, errors)

    def _try_mirrored(self, found: Detection) -> None:
        """For a likely object with much texture unlike its model's, unless it is followed."""
        features, differences = self.image.features, found.differences
        if not (differences and differences.unlike > _SUSPECT_UNLIKE and found.existence.likely):
            return
        inliers = found.leader.inliers
        is_held = any(inliers is held.inliers for held in self.image.held)
        is_followed = is_held if len(inliers) else features.searched is not None
        if features.descriptors is not None and features.matches is None and not is_followed:
            rows = np.flatnonzero(lie_in(features.pixels, self._round([found])))
            flipped = ImageSearch(mirrored(features, rows), self.image.catalog, self._settings, 1)
            is_mirrored = fits_better_mirrored([found], flipped, MIRRORED_OBJECT)
            found.differences = differences._replace(mirrored=float(is_mirrored))

    def _round(self, objects: list[Detection]) -> Array:
        poses = ((each.leader.known, each.leader.pose) for each in objects)
        return regions_round(poses, self.image.features.camera)

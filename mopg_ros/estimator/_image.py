"""One image's matches to hypotheses: every pose of every model that they support."""

import math
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator._catalog import Catalog, Entry
from mopg_ros.estimator._existence import Coverage
from mopg_ros.estimator._fit import settle
from mopg_ros.estimator._pairing import by_model
from mopg_ros.estimator._records import Patch, Pose
from mopg_ros.estimator._rematch import Grid, facing, grid_of, image_shift, rematch
from mopg_ros.estimator._search import approach, mirror, patch_of, search, weigh
from mopg_ros.estimator.descriptors import root_sift
from mopg_ros.estimator.features import Features
from mopg_ros.estimator.keypoints import add_depths, keypoints_of
from mopg_ros.estimator.settings import EstimatorSettings

# Beyond this many matches of one model, a pose needs one more of them to stand out from chance.
_QUORUM_STEPS = (12, 100, 700)
_MOST_HYPOTHESES = 64


@dataclass(eq=False)
class Hypothesis:
    entry: Entry
    pose: Pose
    inliers: Array
    evidence: float
    """The log of the odds that its matches are no accident."""
    coverage: Coverage | None = None
    gain: float = field(init=False)
    patch: Patch = field(init=False)

    def __post_init__(self) -> None:
        self.gain = _total_gain(self.inliers)
        self.patch = patch_of(self.inliers, self.entry.features)


class Image:
    """One image's keypoints, and the candidate matches of every `stride`th."""

    def __init__(
        self, features: Features, catalog: Catalog, settings: EstimatorSettings, stride: int
    ) -> None:
        camera = features.camera
        self.keypoints = keypoints_of(
            camera, features.pixels, features.sizes, features.angles, settings.pixel_noise
        )
        add_depths(self.keypoints, features, settings.depth_noise)
        self._pixel, self._sizes = 1 / camera.focal, features.sizes
        self._area = camera.width * camera.height * self._pixel**2
        self._roots: Array | None = None
        self._matches: dict[Entry, Array] = {}
        matches = features.matches
        if matches is None and features.descriptors is not None and len(features):
            self._roots = root_sift(features.descriptors)
            matches = catalog.match(self._roots, stride)
        if matches is not None and len(matches.keypoints):
            self._matches = by_model(matches, catalog, self._area)

    def hypotheses(self, predictions: list[tuple[Entry, Pose]]) -> list[Hypothesis]:
        """From the matches as seeds, and from where known objects are expected."""
        found = [h for entry in self._matches for h in self._search(entry)]
        found.sort(key=lambda hypothesis: -hypothesis.evidence)
        del found[_MOST_HYPOTHESES + 2 * len(predictions) :]
        for entry, pose in predictions:
            if entry in self._matches and not _is_known(found, entry, pose):
                near = approach(pose, self._matches[entry], self.keypoints, entry.features)
                self._try(found, entry, near)
        for hypothesis in list(found):
            entry = hypothesis.entry
            pose, rival = mirror(
                hypothesis.pose, hypothesis.inliers, self.keypoints, entry.features
            )
            if rival and len(hypothesis.inliers) >= 3:
                self._try(found, entry, pose)
        if self._roots is not None:
            found = [self._look_closer(hypothesis, self._roots) for hypothesis in found]
        return [hypothesis for hypothesis in found if len(hypothesis.inliers)]

    def _search(self, entry: Entry) -> list[Hypothesis]:
        matches = self._matches[entry]
        order = np.argsort(-matches["odds"], kind="stable")
        quorum = 1 + sum(len(matches) > step for step in _QUORUM_STEPS)
        results = search(matches, order, self.keypoints, entry.features, self._area, quorum)
        return [Hypothesis(entry, *result) for result in results]

    def _try(self, found: list[Hypothesis], entry: Entry, pose: Pose) -> None:
        result = weigh(pose, self._matches[entry], self.keypoints, entry.features, self._area)
        if result[2] > -math.inf and not _is_known(found, entry, result[0]):
            found.append(Hypothesis(entry, *result))

    @cached_property
    def _grid(self) -> Grid:
        return grid_of(self.keypoints, self._pixel, float(self._sizes.min()))

    def _look_closer(self, hypothesis: Hypothesis, roots: Array) -> Hypothesis:
        entry, pose = hypothesis.entry, hypothesis.pose
        for _ in range(4):
            ahead = facing(pose, entry.facings, entry.radius)
            matches, expected = rematch(
                pose, ahead, entry.features, entry.roots, self.keypoints, roots, self._grid
            )
            before, matches = pose, matches.take(np.argsort(matches["keypoint"], kind="stable"))
            pose, inliers, _ = settle(pose, matches, self.keypoints, entry.features)
            if len(inliers) < 5 or image_shift(before, pose, entry.radius) < 4 * self._pixel:
                break
        landmarks = entry.features["landmark"][inliers["feature"]]
        found = dict(zip(landmarks.tolist(), expected[landmarks].tolist(), strict=True))
        coverage = Coverage(found, float(expected.sum()), len(self.keypoints))
        return Hypothesis(entry, pose, inliers, hypothesis.evidence, coverage)


@kernel
def _total_gain(inliers: Array) -> float:
    total = 0.0
    for match in inliers:
        total += match.gain
    return total


def _is_known(found: list[Hypothesis], entry: Entry, pose: Pose) -> bool:
    return any(
        other.entry is entry
        and math.dist(other.pose[1], pose[1]) < 0.01 * pose[1][2]
        and abs(sum(a * b for a, b in zip(other.pose[0], pose[0], strict=True))) > 0.9998
        for other in found
    )

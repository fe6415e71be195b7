"""One image's matches to hypotheses: every pose of every model that they support."""

import math
from bisect import bisect_left
from copy import copy
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.detection import _tuning as tuning
from mopg_ros.estimator.detection._coverage import Coverage
from mopg_ros.estimator.detection._fit import Linearized
from mopg_ros.estimator.detection._rematch import look_closer
from mopg_ros.estimator.detection._search import approach, mirror, patch_of, search, weigh
from mopg_ros.estimator.matching import (
    Catalog,
    Grid,
    KnownModel,
    by_model,
    grid_of,
    image_keypoints,
)
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry.poses import angle_between
from mopg_ros.geometry.vectors import Vector
from mopg_ros.values import Features, Patch, ScaledPose
from mopg_ros.vision.descriptors import root_sift

_MOST_HYPOTHESES = 64


@dataclass(eq=False)
class Hypothesis:
    known: KnownModel
    pose: ScaledPose
    inliers: Array
    evidence: float
    """The log of the odds that its matches are no accident."""
    coverage: Coverage | None = None
    fit: Linearized | None = None
    """The rows of its fit, if they include more than its matches."""
    strain: float = 0.0
    """By how much its texture has been seen to differ from the model's, beyond what is declared."""
    waviness: float = 0.0
    """Metres by which its surface has been seen to differ from the model's."""
    support: Array | None = None
    """If it rests on the table: the slope (6,) of its height, over the variance of that row."""
    proposed: ScaledPose | None = None
    """Where another estimator has put it."""
    stance: tuple[Vector, float, Vector] | None = None
    """If it is taken to lie on a plane in the depth: that plane's normal, the height along it of
    the object's centre, and which way is up on the object."""
    gain: float = field(init=False)
    patch: Patch = field(init=False)

    def __post_init__(self) -> None:
        self.gain, self.patch = _gain_and_patch(self.inliers, self.known.features)


class ImageSearch:
    """One image's keypoints, and the ways to find objects among them."""

    def __init__(
        self, features: Features, catalog: Catalog, settings: EstimatorSettings, threads: int
    ) -> None:
        catalog.check(features.matches)
        camera = features.camera
        self.keypoints = image_keypoints(features, settings)
        self.features, self.catalog, self._pixel = features, catalog, 1 / camera.focal
        self._area = camera.width * camera.height * self._pixel**2
        self._settings, self.threads = settings, threads
        self._roots: Array | None = None
        self._matches: dict[KnownModel, Array] = {}
        self.held: list[Hypothesis] = []
        if features.matches is None and features.descriptors is not None and len(features):
            self._roots = root_sift(features.descriptors)

    def aside(self) -> "ImageSearch":
        """The same, with what it holds, to go on with on one other thread."""
        twin = copy(self)
        twin.held, twin.threads = list(self.held), 1
        return twin

    def without_depth(self) -> "ImageSearch":
        picture = self.features.picture and replace(self.features.picture, depth=None)
        features = replace(self.features, depths=None, picture=picture)
        return ImageSearch(features, self.catalog, self._settings, self.threads)

    def hold(self, known: KnownModel, pose: ScaledPose) -> bool:
        """Whether an object's texture is plainly where a pose puts it, which spares the search."""
        if self._roots is None:
            return False
        held = self._look_closer(known, pose, self._roots, tuning.HELD_PIXELS)
        if held.coverage is None or held.coverage.log_odds < tuning.PLAIN_LOG_ODDS:
            return False
        self.held.append(held)
        pose, rival = mirror(held.pose, held.inliers, self.keypoints, known.features)
        if rival:
            pose, inliers, _ = weigh(pose, held.inliers, self.keypoints, known.features, self._area)
            if _total_gain(inliers) > tuning.NEARLY * held.gain and not _is_among(
                [held], known, pose
            ):
                self.held.append(self._look_closer(known, pose, self._roots, tuning.HELD_PIXELS))
        return True

    def hypotheses(self, predictions: list[tuple[KnownModel, ScaledPose]]) -> list[Hypothesis]:
        """Those held, those from the matches as seeds, and those from the predictions."""
        self._match()
        found = [h for known in self._matches for h in self._search(known)]
        found.sort(key=lambda hypothesis: -hypothesis.evidence)
        del found[_MOST_HYPOTHESES + 2 * len(predictions) :]
        for known, pose in predictions:
            if known in self._matches and not _is_among(found, known, pose):
                near = approach(pose, self._matches[known], self.keypoints, known.features)
                self._try(found, known, near)
        found = [h for h in found if not _is_among(self.held, h.known, h.pose)]
        for hypothesis in list(found):
            known = hypothesis.known
            pose, rival = mirror(
                hypothesis.pose, hypothesis.inliers, self.keypoints, known.features
            )
            if rival and len(hypothesis.inliers) >= 3:
                self._try(found, known, pose)
        if self._roots is not None:
            roots = self._roots
            found = [
                self._look_closer(h.known, h.pose, roots, tuning.FOUND_PIXELS, h.evidence)
                for h in found
            ]
        else:
            for h in found:
                h.coverage = Coverage.presumed(h.inliers, h.known.table, len(self.keypoints))
        return [hypothesis for hypothesis in self.held + found if len(hypothesis.inliers)]

    def _match(self) -> None:
        matches = self.features.matches
        if self._roots is not None:
            matches = self.catalog.match(self._roots, self._unexplained(), self.threads)
        self._matches = {} if matches is None else by_model(matches, self.catalog, self._area)

    def _unexplained(self) -> Array:
        """The keypoints that share no cell of the grid with an inlier of an object held."""
        if not self.held:
            return np.arange(len(self.keypoints))
        cells, taken = self._grid.cells, np.zeros(len(self._grid.starts), bool)
        for hypothesis in self.held:
            taken[cells[hypothesis.inliers["keypoint"]]] = True
        return np.flatnonzero(~taken[cells])

    def _search(self, known: KnownModel) -> list[Hypothesis]:
        matches = self._matches[known]
        quorum = 1 + bisect_left(tuning.QUORUM_STEPS, len(matches))
        results = search(matches, self.keypoints, known.features, self._area, quorum)
        return [Hypothesis(known, *result) for result in results]

    def _try(self, found: list[Hypothesis], known: KnownModel, pose: ScaledPose) -> None:
        result = weigh(pose, self._matches[known], self.keypoints, known.features, self._area)
        if result[2] > -math.inf and not _is_among(found, known, result[0]):
            found.append(Hypothesis(known, *result))

    @cached_property
    def _grid(self) -> Grid:
        return grid_of(self.keypoints, self._pixel, float(self.features.sizes.min()))

    def _look_closer(
        self,
        known: KnownModel,
        pose: ScaledPose,
        roots: Array,
        pixels: float,
        evidence: float | None = None,
    ) -> Hypothesis:
        """Match again until the pose moves by less than so many pixels."""
        pose, inliers, chances = look_closer(
            pose, known.table, self.keypoints, roots, self._grid, pixels
        )
        coverage = Coverage.of(inliers, known.table, chances, len(self.keypoints))
        evidence = _total_gain(inliers) if evidence is None else evidence
        return Hypothesis(known, pose, inliers, evidence, coverage)


@kernel
def _total_gain(inliers: Array) -> float:
    total = 0.0
    for match in inliers:
        total += match.gain
    return total


@kernel
def _gain_and_patch(inliers: Array, features: Array) -> tuple[float, Patch]:
    return _total_gain(inliers), patch_of(inliers, features)


def _is_among(found: list[Hypothesis], known: KnownModel, pose: ScaledPose) -> bool:
    return any(
        other.known is known
        and math.dist(other.pose[1], pose[1]) < 0.01 * pose[1][2]
        and angle_between(other.pose[0], pose[0]) < 0.04
        for other in found
    )

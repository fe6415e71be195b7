"""One image through sensing and appearance: at once, or a sweep in steps between later images."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.appearance import Review, supported
from mopg_ros.estimator.sensing import (
    Contender,
    Evidence,
    Expected,
    ImageSearch,
    compete,
    errors_of,
    summed_up,
)
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import Exposure, regions_round

LONGEST_SPREAD = 0.6
"""Seconds."""
_LOOK_UP_STEPS, _REVIEW_STEPS = 5, 4
# The share of an image over which a doubtful object gets no finer search, and the matches from
# which a sure one needs none. Judged on the benchmarks' photographs.
_LARGEST_SUSPECT, _ENOUGH_MATCHES = 0.15, 30


class Perception:
    def __init__(
        self,
        image: ImageSearch,
        settings: EstimatorSettings,
        posed: bool,
        expected: Sequence[Expected] = (),
        table: Array | None = None,
    ) -> None:
        """`table` is its plane (4,) in the camera's frame."""
        self.image, self.review = image, Review(image, expected, settings)
        self._errors, self._table = errors_of(settings, posed), table

    def contenders(self) -> list[Contender]:
        """Those held, and those that all the other keypoints propose."""
        return compete(self.image.hypotheses([]), self.image)

    def suspects(self) -> Array | None:
        found = [each for each in self.contenders() if each.existence.possible]
        if not (sure := [each for each in found if each.existence.beyond_doubt]):
            return None
        camera = self.image.features.camera
        rough = self._round([each for each in sure if len(each.leader.inliers) < _ENOUGH_MATCHES])
        doubtful = self._round([each for each in found if each not in sure])
        # Had a large one been real, even a coarse search would have left no doubt.
        small = doubtful[:, 2] * doubtful[:, 3] < _LARGEST_SUSPECT * camera.width * camera.height
        return np.vstack([rough, doubtful[small]])

    def evidence(self, contenders: list[Contender], thorough: bool = True) -> list[Evidence]:
        image, errors = self.image, self._errors
        objects = self.review.objects(contenders, thorough)
        if self._table is not None:
            objects = [
                supported(each, self._table, image.keypoints, errors)
                for each in objects
                if each.existence.possible
            ]
        return summed_up(objects, image, errors)

    def _round(self, objects: list[Contender]) -> Array:
        poses = ((each.leader.known, each.leader.pose) for each in objects)
        return regions_round(poses, self.image.features.camera)


class SpreadSweep:
    """The thorough search of a whole frame, whose known objects have been answered for already."""

    def __init__(
        self, perception: Perception, exposure: Exposure, answered: list[Evidence]
    ) -> None:
        self.exposure, self._steps = exposure, self._search(perception, answered)
        self.news: list[Evidence] | None = None
        """The other objects that it shows, once it is done."""

    def advance(self) -> None:
        """By as many steps as each image must take, for all to be done in time."""
        steps = _LOOK_UP_STEPS + _REVIEW_STEPS + 2
        for _ in range(math.ceil(steps * self.exposure.gap / LONGEST_SPREAD)):
            self.news = next(self._steps, self.news)

    @staticmethod
    def _search(
        perception: Perception, answered: list[Evidence]
    ) -> Iterator[list[Evidence] | None]:
        for step in range(_LOOK_UP_STEPS):
            perception.image.look_up((step + 1) / _LOOK_UP_STEPS)
            yield None
        contenders = perception.contenders()
        yield None
        yield from perception.review.look_ahead(contenders, _REVIEW_STEPS)
        found = perception.evidence(contenders)
        yield [each for each in found if not any(map(each.collides, answered))]

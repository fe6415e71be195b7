"""One image through sensing and appearance: at once, or a sweep in steps between later images."""

from collections.abc import Iterator
from dataclasses import dataclass, field

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.appearance import review, supported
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

_LOOK_UP_STEPS = 5
_LARGEST_SUSPECT = 0.15
"""As a share of the image. Judged on the benchmarks' photographs."""


@dataclass(frozen=True, eq=False)
class Perception:
    image: ImageSearch
    settings: EstimatorSettings
    posed: bool
    expected: list[Expected] = field(default_factory=list)
    table: Array | None = None
    """(4,) its plane in the camera's frame."""

    def contenders(self) -> list[Contender]:
        """Those held, and those that all the other keypoints propose."""
        return compete(self.image.hypotheses([]), self.image)

    def suspects(self) -> Array:
        camera = self.image.features.camera
        found = [each for each in self.contenders() if each.existence.possible]
        sure, doubtful = (
            regions_round(
                [
                    (c.leader.known, c.leader.pose)
                    for c in found
                    if c.existence.beyond_doubt == kind
                ],
                camera,
            )
            for kind in (True, False)
        )
        # Had a large one been real, even a coarse search would have left no doubt.
        small = doubtful[:, 2] * doubtful[:, 3] < _LARGEST_SUSPECT * camera.width * camera.height
        return np.vstack([sure, doubtful[small]]) if len(sure) else sure

    def evidence(self, contenders: list[Contender], thorough: bool = True) -> list[Evidence]:
        image, errors = self.image, errors_of(self.settings, self.posed)
        objects = review(contenders, image, self.expected, self.settings, thorough)
        if self.table is not None:
            objects = [
                supported(each, self.table, image.keypoints, errors)
                for each in objects
                if each.existence.possible
            ]
        return summed_up(objects, image, errors)


class SpreadSweep:
    """The thorough search of a whole frame, whose known objects have been answered for already."""

    def __init__(
        self, perception: Perception, exposure: Exposure, answered: list[Evidence]
    ) -> None:
        self.exposure, self._steps = exposure, self._search(perception, answered)
        self.news: list[Evidence] | None = None
        """The other objects that it shows, once it is done."""

    def advance(self) -> None:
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
        found = perception.evidence(contenders)
        yield [each for each in found if not any(map(each.collides, answered))]

"""The search for matches among all the models at once."""

import math
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.estimator.matching import _tuning as tuning
from mopg_ros.estimator.matching._known_model import KnownModel
from mopg_ros.values import Matches, ObjectModel
from mopg_ros.vision.descriptor_index import DescriptorIndex, LayOut, Layout


class Catalog:
    """All the models that are looked for."""

    def __init__(self, models: Sequence[ObjectModel], lay_out: LayOut = Layout.of) -> None:
        self._lay_out = lay_out
        self.by_name = {model.name: KnownModel(model) for model in models}
        if not 0 < len(self.by_name) == len(models):
            raise InputError("give at least one model, and each a name of its own")
        self.with_surfaces = [k for k in self.by_name.values() if k.model.has_whole_surface]
        self._starts = np.cumsum([0, *map(len, models)])
        self._landmarks = np.concatenate(
            [model.landmarks + start for model, start in zip(models, self._starts, strict=False)]
        )

    @cached_property
    def _index(self) -> DescriptorIndex:
        tables = [known.model.descriptors for known in self.by_name.values()]
        return DescriptorIndex(tables, self._lay_out)

    def check(self, matches: Matches | None) -> None:
        """Raises InputError unless the matches are of its models' features."""
        if matches is None:
            return
        names = matches.model_names
        sizes = np.array([len(k.features) if (k := self.by_name.get(n)) else 0 for n in names], int)
        strays = (matches.features < 0) | (matches.features >= sizes[matches.models])
        if not strays.any():
            return
        name = names[number := matches.models[strays.argmax()]]
        if name not in self.by_name:
            raise InputError(f"the matches name the model {name!r}, which is not loaded")
        raise InputError(f"matches refer to features beyond the {sizes[number]} of {name}")

    def match(self, roots: Array, wanted: Array, threads: int) -> Matches:
        """Several candidates for each wanted keypoint, since texture repeats."""
        if not self._starts[-1]:
            return Matches(tuple(self.by_name), *np.zeros((4, 0)))
        rows, distances = self._index.search(roots[wanted], threads)
        keypoints, rows, probabilities = _candidates(wanted, rows, distances, self._landmarks)
        models = np.searchsorted(self._starts, rows, "right") - 1
        features = rows - self._starts[models]
        return Matches(tuple(self.by_name), keypoints, models, features, probabilities)


@kernel
def _candidates(
    wanted: Array, rows: Array, distances: Array, landmarks: Array
) -> tuple[Array, Array, Array]:
    """Keypoints, rows and probabilities, from each keypoint's neighbours among all models' rows."""
    pairs, probabilities = np.empty((2, rows.size), np.int64), np.empty(rows.size)
    odds, count = np.empty(rows.shape[1]), 0
    for i, keypoint in enumerate(wanted):
        total = _fill_odds(rows, distances, i, landmarks, odds)
        for rank in range(len(odds)):
            if odds[rank] > tuning.LEAST_PROBABILITY * total:
                pairs[0, count], pairs[1, count] = keypoint, rows[i, rank]
                probabilities[count], count = odds[rank] / total, count + 1
    return pairs[0, :count], pairs[1, :count], probabilities[:count]


@kernel
def _fill_odds(rows: Array, distances: Array, i: int, landmarks: Array, odds: Array) -> float:
    """Each neighbour's odds of being right, by how far it stands out from the last of them.

    Only the nearest view of a landmark is a candidate. Returns their sum, with 1 for none of them.
    """
    crowd, total = min(distances[i, -1], 0.5) + 0.01, 1.0
    for rank in range(len(odds)):
        repeated, odds[rank] = False, 0.0
        for earlier in range(rank):
            repeated |= landmarks[rows[i, earlier]] == landmarks[rows[i, rank]]
        if not repeated and distances[i, rank] < tuning.FARTHEST_MATCH:
            lead = tuning.EVEN_RATIO - math.sqrt(distances[i, rank] / crowd)
            odds[rank] = math.exp(min(tuning.PER_RATIO * lead, tuning.MOST_LOG_ODDS))
            total += odds[rank]
    return total

"""Candidate matches as the kernels want them: by model, in the order of their keypoints."""

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.matching import _tuning as tuning
from mopg_ros.estimator.matching._catalog import Catalog
from mopg_ros.estimator.matching._known_model import KnownModel
from mopg_ros.geometry.sorting import counting_sort
from mopg_ros.values import MATCH, Matches

_UNSTATED = np.zeros(0)


def by_model(matches: Matches, catalog: Catalog, area: float) -> dict[KnownModel, Array]:
    """MATCH records of each model that has any, from matches that the catalog has checked.
    `area` is the image's, at unit distance."""
    chances = _UNSTATED if matches.probabilities is None else matches.probabilities
    columns = (matches.keypoints, matches.models, matches.features, chances)
    records, starts = _gather(*columns, area)
    grouped = {}
    for number in np.flatnonzero(np.diff(starts)).tolist():
        known = catalog.by_name[matches.model_names[number]]
        grouped[known] = own = records[starts[number] : starts[number + 1]]
        _renumber(own, known.places)
    return grouped


@kernel
def _gather(
    keypoints: Array, models: Array, features: Array, chances: Array, area: float
) -> tuple[Array, Array]:
    """The sorted records, and where each model's start."""
    order = counting_sort(keypoints, np.arange(len(keypoints)), 0)[0]
    order, starts = counting_sort(models, order, 0)
    records = np.empty(len(order), MATCH)
    for i, row in enumerate(order):
        record = records[i]
        record.keypoint, record.feature, record.gain = keypoints[row], features[row], 0.0
        chance = chances[row] if len(chances) else tuning.UNSTATED_PROBABILITY
        record.odds = area * chance / (1.01 - chance)
    return records, starts


@kernel
def _renumber(records: Array, places: Array) -> None:
    for record in records:
        record.feature = places[record.feature]

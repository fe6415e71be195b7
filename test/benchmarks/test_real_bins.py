"""Real bins, from their meshes to a ranked grasp, with default settings."""

import pytest

from benchmarks.accuracy.real_bins import counts_of, judged, offer_faults, results_of
from benchmarks.options import Options
from mopg_ros.estimator import EstimatorSettings


@pytest.mark.parametrize(("dataset", "every", "least"), [("tote", 4, 0.8), ("icbin", 1, 0.7)])
def test_most_objects_are_right_and_a_sound_grasp_is_offered(data, dataset, every, least):
    results = results_of(dataset, Options(EstimatorSettings()), every)
    objects, right, wrong = counts_of([o for result in results for o in judged(dataset, result)])
    assert right >= least * objects and wrong <= 0.1 * objects
    offers = [offer_faults(dataset, result) for result in results if result.image.photograph.truths]
    assert sum(map(bool, offers)) >= 2 and not any(map(any, offers))

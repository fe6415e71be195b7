import numpy as np
from scipy.spatial.distance import cdist

from mopg_ros.vision.descriptor_index import DescriptorIndex
from mopg_ros.vision.descriptors import ROOT_NORM, root_sift
from test.simulated_objects import disturbed, random_descriptors


def test_root_sift_is_the_square_root_of_the_normalised_histogram():
    descriptors = random_descriptors(np.random.default_rng(0), 50)
    expected = ROOT_NORM * np.sqrt(descriptors / descriptors.sum(axis=1, keepdims=True))
    assert np.abs(root_sift(descriptors) - expected).max() < 0.6


def test_the_index_finds_the_neighbour_that_brute_force_does():
    rng = np.random.default_rng(0)
    stored = random_descriptors(rng, 3000)
    roots, queries = root_sift(stored), root_sift(disturbed(rng, stored[:300], 0.03))
    rows, distances = DescriptorIndex(np.split(stored, [1000, 1000])).search(queries)
    exact = cdist(queries, roots, "sqeuclidean") / ROOT_NORM**2
    assert np.mean(rows[:, 0] == exact.argmin(axis=1)) > 0.9
    np.testing.assert_allclose(distances, np.take_along_axis(exact, rows, 1))
    assert (np.diff(distances) >= 0).all()


def test_an_index_of_fewer_rows_than_neighbours_marks_the_rest():
    stored = random_descriptors(np.random.default_rng(0), 3)
    distances = DescriptorIndex([stored]).search(root_sift(stored))[1]
    assert (np.isfinite(distances).sum(axis=1) == 3).all()


def test_threads_change_no_result():
    rng = np.random.default_rng(0)
    index = DescriptorIndex([random_descriptors(rng, 3000)])
    queries = root_sift(random_descriptors(rng, 1501))
    np.testing.assert_array_equal(index.search(queries, threads=3), index.search(queries))

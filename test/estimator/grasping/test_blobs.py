import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components

from mopg_ros.estimator.grasping.clearance._blobs import blobs_in


@pytest.mark.parametrize("seed", range(8))
def test_blobs_are_the_components_of_the_graph_of_near_neighbours(seed):
    rng, focal, step = np.random.default_rng(seed), 200.0, 0.01
    depth = (rng.uniform(1, 1.04, (14, 19)) * (rng.random((14, 19)) > 0.25)).astype(np.float32)
    cells, readings = np.argwhere(depth > 0), depth[depth > 0]
    touch = np.abs(cells[:, None] - cells).max(axis=2) <= 1
    count, expected = connected_components(touch & (abs(readings[:, None] - readings) < step))
    blobs, extents = blobs_in(depth, focal, step)
    assert len(extents) == count + 1 and not blobs[depth == 0].any()
    np.testing.assert_array_equal(blobs[depth > 0], expected + 1)
    for k in range(count):
        side = np.ptp(cells[expected == k], axis=0).max() + 1
        assert extents[k + 1] == pytest.approx(side * readings[expected == k][0] / focal)

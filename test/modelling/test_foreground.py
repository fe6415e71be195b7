import numpy as np
import pytest

from mopg_ros.modelling.clouds.foreground import table_among


@pytest.mark.parametrize("seed", range(5))
def test_a_sparse_table_is_found_under_dense_print(seed):
    rng = np.random.default_rng(seed)
    angles = rng.uniform(0, 2 * np.pi, 4600)
    can = np.column_stack(
        [0.04 * np.cos(angles), 0.04 * np.sin(angles), rng.uniform(0, 0.12, 4600)]
    )
    table = rng.uniform(-1, 1, (400, 3)) * [0.2, 0.2, 0.0005]
    plane = table_among(np.vstack([can, table]), np.array([[0.4, 0, 0.3], [-0.4, 0, 0.3]]))
    assert plane == pytest.approx([0, 0, 1, 0], abs=0.003)

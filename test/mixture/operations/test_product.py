"""The product with shared errors, against one least-squares problem in NumPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from mopg_ros._jit import compiling_only
from mopg_ros.mixture.operations.components import certain_at
from mopg_ros.mixture.operations.product import product_of


def linear(factors, i, pose, errors, factor):
    factor.mean[:], factor.covariance[:], factor.observation[:, 6:] = factors[i]
    return 0.0


@pytest.mark.parametrize("seed", range(5))
def test_shared_errors_count_once(seed):
    rng = np.random.default_rng(seed)
    roots = rng.normal(0, 0.1, (4, 6, 9))
    factors = [(rng.normal(0, 0.1, 6), r @ r.T, rng.normal(0, 0.3, (6, 3))) for r in roots]
    with compiling_only():
        start = certain_at(((0.0, 0.0, 0.0, 1.0), (0.0, 0.0, 0.0)))
        result = product_of(linear, 1.0, 0.0)(factors, 4, np.zeros(3), 1, start, 0)

    rows, values, log_volume = [np.eye(9)[6:]], [np.zeros(3)], 0.0
    for mean, covariance, loadings in factors:
        whitener = np.linalg.inv(np.linalg.cholesky(covariance))
        rows.append(whitener @ np.hstack([np.eye(6), loadings]))
        values.append(whitener @ mean)
        log_volume += np.linalg.slogdet(whitener)[1]
    design = np.vstack(rows)
    solution, (squares,), *_ = np.linalg.lstsq(design, np.concatenate(values), rcond=None)
    assert_allclose(result.mean, solution, atol=1e-10)
    assert_allclose(result.covariance, np.linalg.inv(design.T @ design), atol=1e-10)
    assert result.squared_distance == pytest.approx(squares)
    log_volume -= np.linalg.slogdet(design.T @ design)[1] / 2 + 9 * np.log(2 * np.pi)
    assert result.log_overlap == pytest.approx(log_volume - squares / 2)

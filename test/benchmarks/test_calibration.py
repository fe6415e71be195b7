import numpy as np

from benchmarks.accuracy.calibration import binned


def test_bins_tell_honest_probabilities_from_overconfident_ones():
    rng = np.random.default_rng(0)
    chances, draws = rng.random((2, 5000))
    honest = binned(list(zip(chances, draws < chances, strict=True)))
    boastful = binned(list(zip(chances, draws < 0.8 * chances, strict=True)))
    assert sum(row.cases for row in honest) == 5000
    assert all(abs(row.observed - row.predicted) < 0.03 for row in honest)
    assert all(row.high < row.predicted for row in boastful if row.predicted > 0.2)

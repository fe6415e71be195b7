import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.mixture import Mixture

GOOD = {
    "weights": [2.0],
    "tangent_points": [[0, 0, 0, 2.0]],
    "means": [[0.0] * 6],
    "covariances": [np.eye(6)],
}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("weights", []),
        ("weights", [-1]),
        ("weights", [0]),
        ("weights", [np.nan]),
        ("tangent_points", [[0, 0, 0, 0]]),
        ("tangent_points", [[0, 0, 1]]),
        ("means", [[np.inf] * 6]),
        ("means", [[0] * 6, [0]]),
        ("covariances", [np.diag([1, 1, 1, 1, 1, -1e-6])]),
        ("covariances", [np.triu(np.ones((6, 6)))]),
        ("covariances", [np.full((6, 6), np.nan)]),
    ],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(InputError, match=f"^{name}"):
        Mixture(**{**GOOD, name: value})


def test_a_mixture_is_normalised_and_cannot_be_changed():
    means = np.zeros((1, 6))
    mixture = Mixture(**{**GOOD, "means": means})
    means += 1
    assert not mixture.means.any()
    assert mixture.weights[0] == 1 and mixture.tangent_points[0, 3] == 1
    with pytest.raises(ValueError, match="read-only"):
        mixture.covariances[0, 0, 0] = 2


def test_a_certain_pose_has_no_density_and_cannot_be_fused_with_another():
    certain = Mixture.certain([0, 0, 0, 1], [1, 2, 3])
    with pytest.raises(InputError, match="singular"):
        certain.pdf([0, 0, 0, 1], [1, 2, 3])
    with pytest.raises(InputError, match="certain"):
        certain.fuse(certain)

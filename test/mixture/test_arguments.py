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


MIXTURE = Mixture(**GOOD)
Q, T = [0, 0, 0, 1], [0, 0, 0]


@pytest.mark.parametrize(
    ("name", "call"),
    [
        ("quaternions", lambda: MIXTURE.pdf([0, 0, 0, 0], T)),
        ("translations", lambda: MIXTURE.log_pdf(Q, [0, np.nan, 0])),
        ("translations", lambda: MIXTURE.pdf(Q, Q)),
        ("n", lambda: MIXTURE.sample(1.5)),
        ("rng", lambda: MIXTURE.sample(1, -1)),
        ("other", lambda: MIXTURE.compose(np.eye(4))),
        ("other", lambda: MIXTURE.fuse(None)),
        ("weighting", lambda: MIXTURE.fuse(MIXTURE, weighting="alpha")),
        ("tangent_points", lambda: MIXTURE.change_chart([Q, Q])),
        ("tangent_points", lambda: MIXTURE.change_chart([1, 0, 0, 0])),
        ("n", lambda: MIXTURE.reduce(0)),
        ("criterion", lambda: MIXTURE.reduce(1, criterion="best")),
        ("max_mass", lambda: MIXTURE.drop(np.nan)),
        ("keep", lambda: MIXTURE.drop(keep=0)),
        ("i and j", lambda: MIXTURE.merge(0, 1)),
        ("quaternion", lambda: Mixture.certain([0, 0, 0, 0], T)),
        ("translation", lambda: Mixture.from_pose_covariance(Q, [np.inf] * 3, np.eye(6))),
        ("covariance", lambda: Mixture.from_pose_covariance(Q, T, np.eye(3))),
        ("covariance", lambda: Mixture.from_pose_covariance(Q, T, -np.eye(6))),
        ("quaternions", lambda: Mixture.fit(Q, T)),
        ("translations", lambda: Mixture.fit([Q], [T, T])),
        ("weights", lambda: Mixture.fit([Q, Q], [T, T], weights=[2, -1])),
        ("n_components", lambda: Mixture.fit([Q], [T], 2)),
        ("max_components", lambda: Mixture.fit([Q], [T], max_components=0)),
        ("tolerance", lambda: Mixture.fit([Q], [T], tolerance=np.nan)),
    ],
)
def test_a_bad_argument_of_a_method_is_named(name, call):
    with pytest.raises(InputError, match=f"^{name} must"):
        call()

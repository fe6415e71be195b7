"""One component is a Gaussian on SE(3), to first order, so pytransform3d must agree."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytransform3d import transformations, uncertainty
from scipy.spatial.transform import Rotation

from test.mixture.particles import assert_same_covariance, random_mixture, single

pytestmark = pytest.mark.parametrize("seed", range(4))


def on_se3(mixture):
    """The mean T, and the covariance of the twist (rotation, translation) in exp(twist) T."""
    (quaternion,), (translation,), (covariance,) = mixture.pose_covariances()
    # A turn about the parent's origin also moves the body, which the twist has to take back.
    lever = np.cross(translation, np.eye(3)).T
    jacobian = np.block([[np.zeros((3, 3)), np.eye(3)], [np.eye(3), lever]])
    mean = transformations.transform_from(Rotation.from_quat(quaternion).as_matrix(), translation)
    return mean, jacobian @ covariance @ jacobian.T


def assert_agrees(mixture, expected, *, pose=1e-12, covariance):
    assert_allclose(on_se3(mixture)[0], expected[0], atol=pose)
    assert_same_covariance(on_se3(mixture)[1], expected[1], covariance)


def test_composition_agrees(seed):
    rng = np.random.default_rng(seed)
    a, b = random_mixture(rng, 1, 1e-3), random_mixture(rng, 1, 1e-3)
    expected = uncertainty.concat_globally_uncertain_transforms(*on_se3(b), *on_se3(a))
    assert_agrees(a.compose(b), expected, covariance=1e-4)


def test_composition_with_a_certain_motion_agrees_on_either_side(seed):
    rng = np.random.default_rng(seed)
    mixture = random_mixture(rng, 1, 1e-3)
    motion = single(np.zeros((6, 6)), rng.standard_normal(6), rng.standard_normal(4))
    for a, b in ((mixture, motion), (motion, mixture)):
        expected = uncertainty.concat_globally_uncertain_transforms(*on_se3(b), *on_se3(a))
        assert_agrees(a.compose(b), expected, covariance=1e-9)


def test_inversion_agrees(seed):
    mixture = random_mixture(np.random.default_rng(seed), 1, 0.1)
    expected = uncertainty.invert_uncertain_transform(*on_se3(mixture))
    assert_agrees(mixture.inverse(), expected, covariance=1e-9)


def test_fusion_agrees(seed):
    rng = np.random.default_rng(seed)
    motion = single(np.zeros((6, 6)), rng.uniform(-0.5, 0.5, 6))
    a, b = (motion.compose(random_mixture(rng, 1, 1e-3, around=[0, 0, 0, 1])) for _ in range(2))
    expected = uncertainty.pose_fusion(*zip(on_se3(a), on_se3(b), strict=True))
    assert_agrees(a.fuse(b), expected, pose=2e-5, covariance=0.02)

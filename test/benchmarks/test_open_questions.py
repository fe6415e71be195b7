"""The yardsticks of the open questions: the rival densities, and the gap from particles."""

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from scipy.stats import norm, vonmises_fisher

from benchmarks.open_questions import particles, rotations
from test.mixture.particles import single


@pytest.mark.parametrize("name", rotations.FITS)
def test_every_fitted_density_integrates_to_one_over_the_sphere(name):
    rng = np.random.default_rng(0)
    log_density = rotations.FITS[name](rotations.draw((20, 30, 45), 1000, rng))
    uniform = Rotation.random(300_000, rng).as_quat()
    assert 2 * np.pi**2 * np.exp(log_density(uniform)).mean() == pytest.approx(1, abs=0.03)


@pytest.mark.parametrize("fit", [rotations.fit_bingham, rotations.fit_von_mises_fisher])
def test_the_rivals_recover_a_peaked_density_from_samples_of_either_sign(fit):
    rng = np.random.default_rng(1)
    truth = vonmises_fisher([0.5] * 4, 2000)
    samples = truth.rvs(5000, random_state=rng)
    log_density = fit(samples * rng.choice([-1, 1], (5000, 1)))
    assert np.mean(log_density(samples) - truth.logpdf(samples)) == pytest.approx(
        -np.log(2), abs=0.005
    )


def test_the_gap_sees_a_shift_and_not_the_mixtures_own_samples():
    rng = np.random.default_rng(2)
    mixture = single(1e-4 * np.eye(6))
    events = particles.Events(mixture, rng)
    quaternions, translations = mixture.sample(50_000, rng)
    assert events.gap(quaternions, translations, None) < 0.01
    most = 2 * norm.cdf(0.25) - 1
    assert 0.5 * most < events.gap(quaternions, translations + [0.005, 0, 0], None) < most + 0.01

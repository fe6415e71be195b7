import numpy as np
import pytest
from scipy.spatial.distance import cdist
from scipy.stats import norm

from mopg_ros.estimator.grasping.clearance import SEEN, Cloud, obstacles_of
from mopg_ros.estimator.grasping.reach._contacts import from_the_top, nearest_miss
from mopg_ros.geometry.balls import BALL_SLACK

UP, ERROR = np.eye(3)[2], 0.002


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("sigma", [0.01, 0.3])
def test_the_nearest_miss_is_the_riskiest_of_all_pairs_however_vague_the_obstacles(seed, sigma):
    rng, shift = np.random.default_rng(seed), np.diag([1.0, 1, 1, 0, 0, 0])
    clouds = [
        Cloud(rng.uniform(-0.1, 0.1, (400, 3)), SEEN, np.zeros(3), s**2 * shift, chance=p, give=g)
        for s, p, g in ((sigma, 1.0, 0.0), (2 * sigma, 0.4, 0.003), (sigma / 2, 1.0, 0.002))
    ]
    balls = np.column_stack([rng.uniform(-0.1, 0.1, (30, 3)) + 0.24 * UP, np.full(30, 0.03)])
    expected = 0.0
    for cloud in clouds:
        gap = cdist(balls[:, :3], cloud.points).min() - 0.03 + BALL_SLACK / 2 + cloud.give
        deviation = np.sqrt(cloud.covariance[0, 0] + ERROR**2)
        expected = max(expected, cloud.chance * norm.sf(gap / deviation))
    obstacles = obstacles_of(clouds)
    blocks, heights = from_the_top(obstacles, UP, ERROR), balls[:, 2].copy()
    risk, *_ = nearest_miss(balls, heights, np.ones(30, bool), obstacles, *blocks, ERROR)
    assert risk == pytest.approx(expected, rel=1e-6, abs=norm.sf(4))

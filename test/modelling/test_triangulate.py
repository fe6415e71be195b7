import numpy as np

from mopg_ros.modelling.clouds._triangulate import triangulate

EYES = np.array([[-0.3, 0, -1], [0, 0.1, -0.5], [0.3, 0, -1], [0.5, 0.2, -2]])
SIGMA = 1e-3


def bundles(count, rng):
    points = rng.uniform(-0.1, 0.1, (count, 3))
    tracks, origins = np.repeat(np.arange(count), len(EYES)), np.tile(EYES, (count, 1))
    directions = unit(unit(points[tracks] - origins) + rng.normal(0, SIGMA, origins.shape))
    return points, tracks, origins, directions


def unit(vectors):
    return vectors / np.linalg.norm(vectors, axis=1, keepdims=True)


def test_the_covariance_describes_the_error():
    points, tracks, *rays = bundles(2000, np.random.default_rng(0))
    found = triangulate(tracks, *rays, np.full(len(tracks), SIGMA), 6.0)
    errors = found.points - points
    squared = np.einsum("ni,nij,nj->n", errors, np.linalg.inv(found.covariances), errors)
    assert found.inliers.all()
    assert 2.8 < squared.mean() < 3.2


def test_a_wrong_ray_is_shed():
    points, tracks, origins, directions = bundles(100, np.random.default_rng(1))
    directions[2::4] = unit(directions[2::4] + [0, 0.05, 0])
    found = triangulate(tracks, origins, directions, np.full(len(tracks), SIGMA), 4.0)
    assert (found.inliers.reshape(-1, 4) == [True, True, False, True]).all()
    assert np.abs(found.points - points).max() < 0.01


def test_a_lone_ray_and_rays_that_meet_behind_their_cameras_give_no_point():
    origins = np.array([[0, 0, 0], [-1, 0, 0], [1, 0, 0.0]])
    directions = unit(np.array([[0, 0, 1], [-1, 0, 1], [1, 0, 1.0]]))
    found = triangulate(np.array([0, 1, 1]), origins, directions, np.full(3, SIGMA), 4.0)
    assert not found.inliers.any()

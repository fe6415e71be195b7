import numpy as np
import pytest

from benchmarks.pnp import detections, solve_opencv, solve_poselib
from benchmarks.scoring import pose_error
from test.simulation import VGA, rigid

COPIES = [rigid((0.3, 1.2, 0.5), (-0.15, 0, 0.6)), rigid((2, 0, 0), (0.15, 0.05, 0.7))]


def matches(rng, at, count):
    points = rng.uniform(-0.08, 0.08, (count, 3))
    return VGA.project(points @ at[:3, :3].T + at[:3, 3]) + rng.normal(0, 0.5, (count, 2)), points


@pytest.mark.parametrize("solve", [solve_poselib, solve_opencv])
def test_leftover_matches_give_the_second_copy(solve):
    rng = np.random.default_rng(0)
    pixels, points = map(np.vstack, zip(*map(matches, [rng] * 2, COPIES, (60, 30)), strict=True))
    found = detections(solve, pixels, points, VGA.matrix)
    for detection, truth in zip(found, COPIES, strict=True):
        assert np.abs(pose_error(detection.pose, truth)).max() < 0.02


def test_repeated_matches_count_once():
    pixels, points = matches(np.random.default_rng(0), COPIES[0], 11)
    assert not list(detections(solve_poselib, pixels.repeat(2, 0), points.repeat(2, 0), VGA.matrix))


def test_the_covariance_is_honest_where_pixel_noise_is_the_only_error():
    rng, squares = np.random.default_rng(0), []
    for _ in range(100):
        (found,) = detections(solve_poselib, *matches(rng, COPIES[0], 60), VGA.matrix)
        error = pose_error(found.pose, COPIES[0])
        squares.append(error @ np.linalg.solve(found.covariance, error))
    assert np.mean(squares) == pytest.approx(6, rel=0.25)

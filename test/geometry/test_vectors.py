import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from mopg_ros.geometry.vectors import turn_between
from mopg_ros.geometry.voxels import voxel_means

DIRECTIONS = [*np.eye(3), *Rotation.random(5, random_state=0).apply([0, 0, 1])]


@pytest.mark.parametrize("start", DIRECTIONS)
def test_the_least_turn_between_directions_also_joins_opposites(start):
    for end in [*DIRECTIONS, -start]:
        turn = Rotation.from_quat(turn_between(tuple(start.tolist()), tuple(end.tolist())))
        np.testing.assert_allclose(turn.apply(start), end, atol=1e-9)
        assert np.cos(turn.magnitude()) == pytest.approx(start @ end, abs=1e-9)


def test_a_voxel_gives_the_mean_of_each_side_of_a_wall():
    rng = np.random.default_rng(0)
    points, up = rng.uniform(0, 3, (500, 3)), rng.choice([-1, 1], 500)
    cells = np.floor(points - points.min(axis=0))
    groups = np.unique(np.column_stack([cells, up]), axis=0, return_inverse=True)[1].ravel()
    rows = np.column_stack([points, np.outer(up, [0, 0, 1])])
    expected = [rows[groups == group].mean(axis=0).tolist() for group in range(groups.max() + 1)]
    np.testing.assert_allclose(sorted(voxel_means(rows, 1.0).tolist()), sorted(expected))

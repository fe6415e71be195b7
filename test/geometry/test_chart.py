import numpy as np
import pytest
from hypothesis import assume, given
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mopg_ros._common import InputError
from mopg_ros.geometry.chart import change_chart, from_chart, to_chart
from test.geometry.rotation_strategies import quaternions, seeded, vectors


@seeded
@given(quaternions, quaternions)
def test_a_point_is_the_body_axis_times_the_tangent_of_half_the_angle(origin, q):
    assume(abs(origin @ q) > 0.01)
    turn = (Rotation.from_quat(origin).inv() * Rotation.from_quat(q)).as_rotvec()
    angle = max(np.linalg.norm(turn), 1e-30)
    for sign in (1, -1):
        assert_allclose(to_chart(origin, sign * q), turn / angle * np.tan(angle / 2), atol=1e-9)


@seeded
@given(quaternions, vectors)
def test_a_point_survives_the_trip_to_the_sphere(origin, point):
    assert_allclose(to_chart(origin, from_chart(origin, point)), point, atol=1e-12)


@seeded
@given(quaternions, quaternions, vectors)
def test_a_change_of_chart_has_the_jacobian_of_finite_differences(old, new, point):
    assume(abs(from_chart(old, point) @ new) > 0.1)
    moved, jacobian = change_chart(old, new, point)
    assert_allclose(moved, to_chart(new, from_chart(old, point)), atol=1e-10)
    ahead, behind = (to_chart(new, from_chart(old, point + s * np.eye(3))) for s in (1e-6, -1e-6))
    assert_allclose(jacobian, (ahead - behind).T / 2e-6, atol=1e-6)


def test_a_half_turn_has_no_point():
    with pytest.raises(InputError, match="half turn"):
        to_chart([0, 0, 0, 1], [1, 0, 0, 0])

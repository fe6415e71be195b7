from dataclasses import replace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mopg_ros.io.messages.markers import markers_fields
from mopg_ros.io.messages.results import Result
from test.io.messages.test_results import MIXTURE, STAMP, TOKENS, TURNS, found
from test.io.messages.wire import received
from test.simulated_objects import box

MODELS = {"sea salt": box(np.random.default_rng(0), size=(0.1, 0.2, 0.3), spots=10).model}


def drawn(*objects, namespace=None):
    fields = markers_fields(Result(STAMP, "odom", None, objects), MODELS, TOKENS, lifetime=1.5)
    markers = received("visualization_msgs/MarkerArray", fields).markers
    return [marker for marker in markers if namespace in (None, marker.ns)]


def xyz(value):
    return np.array([value.x, value.y, value.z])


def turn_of(marker):
    return Rotation.from_quat([*xyz(marker.pose.orientation), marker.pose.orientation.w])


def points_of(marker):
    return turn_of(marker).apply(list(map(xyz, marker.points))) + xyz(marker.pose.position)


def test_each_array_replaces_the_last_and_expires():
    first, *rest = drawn(found(1), found(2))
    assert first.action == first.DELETEALL
    assert len({(marker.ns, marker.id) for marker in [first, *rest]}) == len(rest) + 1
    for marker in rest:
        assert (marker.action, marker.header.frame_id) == (marker.ADD, "odom")
        assert (marker.lifetime.sec, marker.lifetime.nanosec) == (1, 500_000_000)


def test_a_mere_candidate_is_not_drawn():
    (only,) = drawn(found(1, existence=0.4))
    assert only.action == only.DELETEALL


def test_the_outline_is_the_twelve_edges_of_the_box_at_its_pose():
    outline = drawn(found(1), namespace="outline")[0]
    ends = TURNS[0].inv().apply(points_of(outline) - [0.1, 0.2, 0.3])
    assert outline.type == outline.LINE_LIST
    assert_allclose(np.abs(ends), np.tile([0.05, 0.1, 0.15], (24, 1)))
    assert_allclose(np.abs(ends[::2] - ends[1::2]).sum(axis=0), [0.4, 0.8, 1.2])


def test_each_ellipsoid_holds_95_percent_of_its_mode_and_is_as_opaque_as_its_weight():
    heavy, light = drawn(found(1), namespace="modes")
    assert heavy.type == heavy.SPHERE and heavy.color.a / light.color.a == pytest.approx(3)
    _, positions = MIXTURE.drop(keep=1)[0].sample(20_000, 0)
    local = turn_of(heavy).inv().apply(positions - xyz(heavy.pose.position)) / xyz(heavy.scale)
    assert (np.linalg.norm(local, axis=1) < 0.5).mean() == pytest.approx(0.95, abs=0.005)


def test_samples_are_right_handed_axes_of_both_modes_and_stand_still():
    x, y, z = map(points_of, drawn(found(1), namespace="samples"))
    axes = np.stack([ends[1::2] - ends[::2] for ends in (x, y, z)], axis=2)
    modes = (x[::2, 0] > 0.25).astype(int)
    assert set(modes) == {0, 1}
    assert_allclose(axes / np.linalg.norm(axes[0, :, 0]), TURNS[modes].as_matrix(), atol=0.1)
    assert_allclose(points_of(drawn(found(1), namespace="samples")[0]), x)


@pytest.mark.parametrize("feasible", [True, False])
def test_the_grasp_is_its_tolerance_box_in_green_or_red_with_its_probability(feasible):
    (grasp,), (label,) = (
        drawn(found(3, feasible=feasible), namespace=n) for n in ("grasp", "label")
    )
    assert_allclose([xyz(grasp.pose.position), xyz(grasp.scale)], [[1, 2, 3], [0.02] * 3])
    assert (grasp.color.g > grasp.color.r) == (label.color.g > label.color.r) == feasible
    assert label.text.split()[:2] == ["sea_salt_3", "50.0%"]


def test_a_free_axis_is_drawn_finite():
    free = replace(found(1), grasp=replace(found(1).grasp, tolerance=np.full(6, np.inf)))
    assert np.isfinite(xyz(drawn(free, namespace="grasp")[0].scale)).all()


def test_the_arrow_points_at_the_object_from_where_to_look():
    tail, head = points_of(*drawn(found(1), namespace="look_next")) - [0.1, 0.2, 0.3]
    assert tail[1] > head[1] > 0
    assert_allclose([tail[::2], head[::2]], 0, atol=1e-12)
    content = replace(found(1), grasp=replace(found(1).grasp, look_from=None))
    assert not drawn(content, namespace="look_next")

"""One suite for tf2_ros and for the tree that stands in for it."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytransform3d.transform_manager import TransformManager
from scipy.spatial.transform import Rotation, Slerp

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from geometry_msgs.msg import TransformStamped

from mopg_ros._common import InputError
from mopg_ros.geometry.transform_tree import TransformUnavailable
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.messages.fields import header_fields, xyzw_fields
from mopg_ros.nodes.base.transforms import OwnBuffer, Tf2Buffer
from mopg_ros.nodes.conversion import to_message

ORIGIN, UNTURNED = (0, 0, 0), (0, 0, 0, 1)


@pytest.fixture(params=["own tree", "tf2_ros"])
def tf(request):
    if request.param == "own tree":
        return OwnBuffer()
    pytest.importorskip("tf2_ros", reason="needs tf2_ros, which PyPI lacks")
    return Tf2Buffer()


def put(tf, parent, child, second, translation=ORIGIN, rotation=UNTURNED, static=False):
    pose = {"translation": translation, "rotation": rotation}
    fields = {
        "header": header_fields(round(second * NANOSECONDS), parent),
        "child_frame_id": child,
        "transform": {name: xyzw_fields(np.array(value)) for name, value in pose.items()},
    }
    tf.take(to_message(TransformStamped, fields), static=static)


def slide(tf, *seconds, parent="odom", child="base"):
    """The child is as many metres along x as seconds have passed."""
    for second in seconds:
        put(tf, parent, child, second, (second, 0, 0))


def x_at(tf, second, target="odom", source="base"):
    return tf.lookup(target, source, round(second * NANOSECONDS))[0, 3]


def test_any_two_frames_of_a_random_tree_agree_with_pytransform3d(tf):
    rng, oracle = np.random.default_rng(0), TransformManager()
    for child, rotation in enumerate(Rotation.random(9, 0), 1):
        parent, T = str(rng.integers(child)), np.eye(4)
        T[:3, :3], T[:3, 3] = rotation.as_matrix(), rng.normal(size=3)
        put(tf, parent, str(child), 5, T[:3, 3], rotation.as_quat(), static=bool(child % 2))
        oracle.add_transform(str(child), parent, T)
    for target in "0123456789":
        for source in "0123456789":
            expected = oracle.get_transform(source, target)
            assert_allclose(tf.lookup(target, source, 5 * NANOSECONDS), expected, atol=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(4))
def test_rotations_are_interpolated_the_short_way(tf, seed, sign):
    ends = Rotation.random(2, seed)
    put(tf, "a", "b", 1, (1, 2, 3), ends[0].as_quat())
    put(tf, "a", "b", 5, (3, 2, -1), sign * ends[1].as_quat())
    T = tf.lookup("a", "b", 2 * NANOSECONDS)
    assert_allclose(T[:3, :3], Slerp([1, 5], ends)(2).as_matrix(), atol=1e-12)
    assert_allclose(T[:3, 3], [1.5, 2, 2])


def test_stamps_of_today_keep_their_nanoseconds(tf):
    put(tf, "odom", "base", 1_800_000_000)
    put(tf, "odom", "base", 1_800_000_001, (1e9, 0, 0))
    assert tf.lookup("odom", "base", 1_800_000_000 * NANOSECONDS + 7)[0, 3] == pytest.approx(7)


def test_transforms_may_come_out_of_order(tf):
    slide(tf, 3, 1, 2)
    assert x_at(tf, 1.25) == pytest.approx(1.25)


@pytest.mark.parametrize("second", [0.999, 2.001])
def test_there_is_no_extrapolation(tf, second):
    slide(tf, 1, 2)
    with pytest.raises(TransformUnavailable):
        x_at(tf, second)


def test_stamp_zero_means_the_latest_time_that_all_links_have(tf):
    slide(tf, 1, 5)
    slide(tf, 1, 3, parent="base", child="hand")
    assert x_at(tf, 0, source="hand") == pytest.approx(3 + 3)


def test_a_stale_or_jumping_map_does_not_touch_lookups_in_odom(tf):
    put(tf, "map", "odom", 1)
    put(tf, "map", "odom", 2, (100, 0, 0))
    slide(tf, 1, 8)
    assert [x_at(tf, second) for second in (1, 2, 8)] == pytest.approx([1, 2, 8])


def test_ten_seconds_are_kept(tf):
    slide(tf, *range(1, 31))
    assert x_at(tf, 20) == 20
    with pytest.raises(TransformUnavailable):
        x_at(tf, 18)  # tf2 prunes before it inserts, and so still has 19.


def test_a_static_transform_holds_at_all_times_until_it_is_replaced(tf):
    put(tf, "odom", "base", 50, (1, 0, 0), static=True)
    assert x_at(tf, 1) == x_at(tf, 99) == 1
    put(tf, "odom", "base", 40, (2, 0, 0), static=True)
    assert x_at(tf, 1) == 2


def test_clearing_admits_earlier_times_and_keeps_static_transforms(tf):
    slide(tf, 100)
    put(tf, "base", "camera", 0, (0.5, 0, 0), static=True)
    tf.clear()
    with pytest.raises(TransformUnavailable):
        x_at(tf, 100)
    slide(tf, 1, 2)
    assert x_at(tf, 1, source="camera") == 1.5


def test_a_frame_follows_its_new_parent(tf):
    slide(tf, 1, 2, parent="shelf")
    slide(tf, 3, 4)
    assert x_at(tf, 3.5) == pytest.approx(3.5)


def test_leading_slashes_are_dropped(tf):
    slide(tf, 1, parent="/odom", child="/base")
    assert x_at(tf, 1) == 1


@pytest.mark.parametrize("source", ["nowhere", "island"])
def test_a_frame_that_cannot_be_reached_is_named(tf, source):
    slide(tf, 1)
    slide(tf, 1, parent="sea", child="island")
    with pytest.raises(TransformUnavailable, match=source):
        x_at(tf, 1, source=source)


def test_a_loop_is_named(tf):
    slide(tf, 1, parent="a", child="b")
    slide(tf, 1, parent="b", child="a")
    slide(tf, 1)
    with pytest.raises(TransformUnavailable, match="loop"):
        x_at(tf, 1, source="a")


@pytest.mark.parametrize(
    ("parent", "translation", "rotation", "cause"),
    [
        ("odom", (np.nan, 0, 0), UNTURNED, "NaN"),
        ("odom", (np.inf, 0, 0), UNTURNED, "infinity"),
        ("odom", ORIGIN, (0, 0, 0, 0), "unit quaternion"),
        ("", ORIGIN, UNTURNED, "two named frames"),
        ("base", ORIGIN, UNTURNED, "two named frames"),
    ],
)
def test_a_bad_transform_is_refused_and_changes_nothing(tf, parent, translation, rotation, cause):
    slide(tf, 1, 3)
    with pytest.raises(InputError, match=cause):
        put(tf, parent, "base", 2, translation, rotation)
    assert x_at(tf, 2) == pytest.approx(2)

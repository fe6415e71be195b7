import numpy as np
import pytest
from numpy.testing import assert_allclose
from pytransform3d.transform_manager import TransformManager
from scipy.spatial.transform import Rotation, Slerp

from mopg_ros._common import InputError
from mopg_ros.geometry import transform_tree
from mopg_ros.geometry.transform_tree import TransformTree, TransformUnavailable
from mopg_ros.geometry.units import NANOSECONDS

ORIGIN, UNTURNED = (0.0, 0.0, 0.0), (0.0, 0.0, 0.0, 1.0)


def sliding(*seconds, tree=None, parent="odom", child="base"):
    """A tree in which the child is as many metres along x as seconds have passed."""
    tree = tree or TransformTree()
    for second in seconds:
        tree.add(parent, child, second * NANOSECONDS, (second, 0, 0), UNTURNED)
    return tree


def x_at(tree, second, target="odom", source="base"):
    return tree.lookup(target, source, round(second * NANOSECONDS))[0, 3]


def test_any_two_frames_of_a_random_tree_agree_with_pytransform3d():
    rng, tree, oracle = np.random.default_rng(0), TransformTree(), TransformManager()
    for child, rotation in enumerate(Rotation.random(9, 0), 1):
        parent, T = str(rng.integers(child)), np.eye(4)
        T[:3, :3], T[:3, 3] = rotation.as_matrix(), rng.normal(size=3)
        tree.add(parent, str(child), 5, T[:3, 3], rotation.as_quat(), static=bool(child % 2))
        oracle.add_transform(str(child), parent, T)
    for target in "0123456789":
        for source in "0123456789":
            expected = oracle.get_transform(source, target)
            assert_allclose(tree.lookup(target, source, 5), expected, atol=1e-12)


@pytest.mark.parametrize("sign", [1, -1])
@pytest.mark.parametrize("seed", range(4))
def test_rotations_are_interpolated_the_short_way(seed, sign):
    ends, tree = Rotation.random(2, seed), TransformTree()
    tree.add("a", "b", 100, (1, 2, 3), ends[0].as_quat())
    tree.add("a", "b", 200, (3, 2, -1), sign * ends[1].as_quat())
    T = tree.lookup("a", "b", 125)
    assert_allclose(T[:3, :3], Slerp([100, 200], ends)(125).as_matrix(), atol=1e-12)
    assert_allclose(T[:3, 3], [1.5, 2, 2])


def test_a_slightly_long_quaternion_still_gives_a_rotation():
    rotation, tree = Rotation.random(random_state=1), TransformTree()
    for stamp in (1, 3):
        tree.add("a", "b", stamp, ORIGIN, 1.004 * rotation.as_quat())
    for stamp in (1, 2):
        assert_allclose(tree.lookup("a", "b", stamp)[:3, :3], rotation.as_matrix(), atol=1e-12)


def test_transforms_may_come_out_of_order():
    assert x_at(sliding(3, 1, 2), 1.25) == pytest.approx(1.25)


@pytest.mark.parametrize("second", [0.999, 2.001])
def test_there_is_no_extrapolation(second):
    with pytest.raises(TransformUnavailable, match="known only from 1.000 to 2.000 s"):
        x_at(sliding(1, 2), second)


def test_stamp_zero_means_the_latest_time_that_all_links_have():
    tree = sliding(1, 3, tree=sliding(1, 5), parent="base", child="hand")
    assert x_at(tree, 0, source="hand") == pytest.approx(3 + 3)


def test_a_link_above_both_frames_need_not_be_current():
    tree = sliding(1, tree=sliding(8), parent="map", child="odom")
    assert x_at(tree, 8) == 8


def test_old_transforms_expire():
    tree = sliding(*range(1, 31))
    assert x_at(tree, 20) == 20
    with pytest.raises(TransformUnavailable):
        x_at(tree, 19)


def test_clearing_keeps_only_static_transforms():
    tree = sliding(1)
    tree.add("base", "camera", 0, (0.5, 0, 0), UNTURNED, static=True)
    tree.clear()
    assert x_at(tree, 99, "base", "camera") == 0.5
    with pytest.raises(TransformUnavailable, match="no transform mentions 'odom'"):
        x_at(tree, 1)


def test_separate_trees_and_loops_are_named():
    with pytest.raises(TransformUnavailable, match="separate trees"):
        x_at(sliding(1, tree=sliding(1), parent="c", child="d"), 1, source="d")
    with pytest.raises(TransformUnavailable, match="loop"):
        x_at(sliding(1, tree=sliding(1), parent="base", child="odom"), 1)


def test_the_stalest_frame_makes_room(monkeypatch):
    monkeypatch.setattr(transform_tree, "MAX_FRAMES", 2)
    tree = sliding(3, tree=sliding(1, tree=sliding(2), child="old"), child="new")
    assert (x_at(tree, 2), x_at(tree, 3, source="new")) == (2, 3)
    with pytest.raises(TransformUnavailable, match="'old'"):
        x_at(tree, 1, source="old")


@pytest.mark.parametrize(
    ("parent", "translation", "rotation", "cause"),
    [
        ("odom", (np.nan, 0, 0), UNTURNED, "NaN"),
        ("odom", ORIGIN, (0, 0, 0, 0), "unit quaternion"),
        ("", ORIGIN, UNTURNED, "two named frames"),
        ("base", ORIGIN, UNTURNED, "two named frames"),
    ],
)
def test_a_bad_transform_is_refused_and_changes_nothing(parent, translation, rotation, cause):
    tree = sliding(1, 3)
    with pytest.raises(InputError, match=cause):
        tree.add(parent, "base", 2 * NANOSECONDS, translation, rotation)
    assert x_at(tree, 2) == 2

"""Holding, releasing and skipping."""

import numpy as np
import pytest

from mopg_ros.estimator import Goal, InputError, ranked_grasps
from test.tabletop import ABOVE, CUP, JAW, SIZE, Tabletop, features_of, pack

BOTH = pytest.mark.parametrize("gripper", [CUP, None], ids=["cup", "no gripper"])


def offered(objects):
    return {found.id for found, _ in ranked_grasps(objects)}


@BOTH
def test_a_held_pack_is_not_offered_wherever_and_whenever_it_is_seen_again(gripper):
    cell = Tabletop(gripper)
    taken, other = cell.see(pack(-0.1), pack(0.1))
    cell.estimator.hold(taken.id)
    assert offered(cell.estimator.estimates(cell.stamp)) == {other.id}
    carried = features_of([pack(-0.08, 0.05, 0.15), pack(0.1)])
    # The last gap is so long that the pack in the hand is forgotten, and found as a new one.
    for after in (0.5, 0.5, 0.5, 20.0, 0.5):
        in_hand, resting = cell.fuse(carried, after=after)
        assert in_hand.grasp.reason == "held" and resting.grasp.feasible
    assert cell.estimator.held == [taken.id] == cell.estimator.release()
    assert len(offered(cell.see(pack(-0.1, 0.1), pack(0.1)))) == 2


def test_the_pack_that_a_pick_uncovers_is_offered_under_an_id_of_its_own():
    cell = Tabletop(CUP)
    (upper,) = cell.see(pack(), pack(z=SIZE[2]))
    cell.estimator.hold(upper.id)
    for _ in range(2):
        objects = cell.see(pack())
    ((found, grasp), *_) = ranked_grasps(objects)
    assert found.id != upper.id and grasp.position[2] == pytest.approx(SIZE[2], abs=0.005)


def test_a_held_pack_is_an_obstacle_for_as_long_as_it_is_seen():
    cell, middle = Tabletop(JAW), pack(0.001, 0)
    objects = cell.see(pack(0, -0.074), middle, pack(0.002, 0.074))
    for found in objects[::2]:
        cell.estimator.hold(found.id)
    grasps = {o.id: o.grasp for o in cell.estimator.estimates(cell.stamp)}
    assert grasps[objects[1].id].reason == "blocked" and "pack #" in grasps[objects[1].id].detail
    assert offered(cell.see(middle)) == {objects[1].id}


def test_a_reset_ends_the_holds_of_what_it_forgets_and_a_new_calibration_ends_none():
    cell = Tabletop(CUP)
    left, right = cell.see(pack(-0.1), pack(0.1))
    for found in (left, right):
        cell.estimator.hold(found.id)
    cell.estimator.reset(object_id=left.id)
    cell.estimator.recalibrate({})
    assert cell.estimator.held == [right.id]
    cell.estimator.reset()
    assert cell.estimator.held == [] and len(offered(cell.see(pack(-0.1), pack(0.1)))) == 2


@BOTH
def test_a_skipped_pack_is_offered_again_once_it_has_moved(gripper):
    cell = Tabletop(gripper)
    cell.estimator.skip(cell.see(pack())[0].id)
    features = features_of([pack()])
    assert [cell.fuse(features, after=gap)[0].grasp.reason for gap in (0.5, 20)] == ["skipped"] * 2
    for _ in range(3):
        moved = cell.see(pack(0.06))
    assert offered(moved)


def test_skipping_a_grasp_takes_those_like_it_too_and_leaves_the_others():
    cell = Tabletop(CUP)
    (before,) = cell.see(pack())
    cell.estimator.skip(before.id, before.grasp.name)
    (after,) = cell.see(pack())
    gaps = [np.linalg.norm(grasp.position - before.grasp.position) for grasp in after.grasps]
    assert after.grasp.feasible and min(gaps) > 0.01


def test_a_goal_for_any_model_passes_over_the_held_one():
    cell, features = Tabletop(CUP), features_of([pack(-0.1), pack(0.1)])
    taken, other = cell.fuse(features)
    cell.estimator.hold(taken.id)
    result = cell.estimator.locate(Goal(["pack"]), lambda _: (features, 1.0, ABOVE))
    assert {found.id for found, _ in result.grasps} == {other.id} == {result.object.id}


def test_a_wrong_id_or_name_is_named():
    cell = Tabletop(CUP)
    (found,) = cell.see(pack())
    for call, arguments, cause in (
        (cell.estimator.hold, [99], "no object has the id 99"),
        (cell.estimator.release, [found.id], "is not held"),
        (cell.estimator.skip, [found.id, "handle"], "no grasp named 'handle'"),
    ):
        with pytest.raises(InputError, match=cause):
            call(*arguments)
    assert cell.see(pack())[0].grasp.feasible

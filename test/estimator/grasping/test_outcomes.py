"""What becomes of the offers once a pick has ended, and where its object is in the hand."""

import numpy as np
import pytest

from mopg_ros.estimator import InputError
from test.tabletop import CUP, JAW, Tabletop, block, pack


def has_grasp_at(found, tried):
    gaps = [np.linalg.norm(grasp.position - tried.position) for grasp in found.grasps]
    return found.grasp.feasible and min(gaps) < 0.01


@pytest.fixture
def cell():
    return Tabletop(CUP)


@pytest.mark.parametrize("outcome", ["missed", "dropped", "not_reached", "placed", "release"])
def test_an_object_that_is_still_there_gets_another_grasp(cell, outcome):
    (first,) = cell.see(pack())
    cell.estimator.hold(first.id)
    if outcome == "release":
        cell.estimator.release(first.id)
    else:
        cell.estimator.report(first.id, first.grasp.name, outcome)
    cell.see(pack())
    (found,) = cell.see(pack())
    assert found.grasp.feasible and not has_grasp_at(found, first.grasp)


def test_an_object_that_keeps_failing_is_set_aside_even_when_it_has_moved(cell):
    for _ in range(3):
        cell.see(pack())
        (found,) = cell.see(pack())
        cell.estimator.report(found.id, found.grasp.name, "missed")
    for _ in range(2):
        (found,) = cell.see(pack(0.02))
    assert found.grasp.reason == "skipped" and "3 picks of it failed" in found.grasp.detail
    picks = cell.estimator.picks
    assert (picks.tried, picks.placed) == (3, 0) and picks.expected > 2.7


@pytest.mark.parametrize(("second", "reason"), [("missed", "calibration"), ("dropped", "")])
def test_misses_in_a_row_from_one_side_count_against_the_camera(cell, second, reason):
    things = [pack(x, y) for x in (-0.1, 0.1) for y in (-0.08, 0.08)]
    *tried, _ = cell.see(*things)
    for found, outcome in zip(tried, ("missed", second, "missed"), strict=True):
        cell.estimator.report(found.id, found.grasp.name, outcome)
    assert {found.grasp.reason for found in cell.see(*things)} == {reason}
    assert ("keep missing" in cell.estimator.camera_checks()[0].problem) == bool(reason)


@pytest.mark.parametrize("order", [("skip", "release"), ("release", "skip")])
def test_a_skip_holds_whichever_side_of_the_release_it_comes(cell, order):
    (first,) = cell.see(pack())
    for call in ("hold", *order):
        getattr(cell.estimator, call)(first.id)
    cell.see(pack())
    assert cell.see(pack())[0].grasp.reason == "skipped"


def test_a_skip_ends_with_its_object(cell):
    cell.estimator.skip(cell.see(pack())[0].id)
    for things in [()] * 4 + [(pack(),)] * 2:
        objects = cell.see(*things)
    assert objects[0].grasp.feasible


def test_an_object_that_has_long_been_hidden_can_still_be_held_and_reported(cell):
    (found,) = cell.see(pack())
    for _ in range(2):
        cell.stamp += cell.estimator.settings.forget_after
        objects = cell.see(block((0.3, 0.2, 0.02), z=0.2))
    assert not objects
    cell.estimator.hold(found.id)
    assert cell.estimator.held == [found.id]
    cell.estimator.report(found.id, found.grasp.name, "placed")
    assert not cell.estimator.held and cell.estimator.picks.placed == 1


def test_a_bad_report_is_named_and_changes_nothing(cell):
    (found,) = cell.see(pack())
    for report, cause in [
        ((found.id, "", "lost"), "the outcome must be"),
        ((found.id, "handle", "missed"), "no grasp named 'handle'"),
        ((99, "", "missed"), "no object has the id 99"),
    ]:
        with pytest.raises(InputError, match=cause):
            cell.estimator.report(*report)
    assert has_grasp_at(cell.see(pack())[0], found.grasp)


@pytest.mark.parametrize(("hand", "axis"), [(CUP, 2), (JAW, 0)], ids=["cup", "jaw"])
def test_the_hand_centres_its_object_along_one_axis(hand, axis):
    (found,) = Tabletop(hand).see(pack(turn=0.3))
    held, true = found.grasp.in_hand, np.linalg.solve(found.grasp.T_fixed_grasp, pack(turn=0.3)[1])
    np.testing.assert_allclose(held.T_grasp_model[:3, 3], true[:3, 3], atol=0.005)
    np.testing.assert_allclose(held.T_grasp_model[:3, :3], true[:3, :3], atol=0.02)
    sigmas = np.sqrt(held.covariance.diagonal()[:3])
    assert sigmas[axis] < 0.0015 and np.delete(sigmas, axis).min() > 0.002

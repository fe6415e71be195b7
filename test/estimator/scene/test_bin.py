"""A bin of a given size, and what a goal says of its contents."""

from dataclasses import replace

import numpy as np
import pytest

from mopg_ros.estimator import EstimatorSettings, Goal, InputError
from mopg_ros.estimator.planning._verdict import Verdict
from test.arm import HIGH_ABOVE, ArmTabletop, joints_over
from test.simulation import rigid
from test.tabletop import CUP, JAW, Tabletop, block, features_of, pack

SIZE, RIM = (0.36, 0.26, 0.12), 0.012
LEVEL = np.eye(4)


def tote(pose=LEVEL):
    (length, width, height), things = SIZE, []
    for side in (0.5, -0.5):
        things += [
            block((RIM, width + 2 * RIM, height), x=side * (length + RIM)),
            block((length, RIM, height), y=side * (width + RIM)),
        ]
    return [(mesh, pose @ own) for mesh, own in things]


def answer(cell, look, **goal):
    pursuit, start = cell.estimator.pursue(Goal((), timeout=4.0, **goal)), cell.stamp
    while not pursuit.progress.outcome:
        look()
        pursuit.advance(cell.stamp)
    return pursuit.progress, cell.stamp - start


def ask(things, dark=(), hand=CUP, goal=(), **settings):
    cell = Tabletop(hand, **(settings or {"bin_size": SIZE}))
    features = features_of(things, dark=dark)
    return answer(cell, lambda: cell.fuse(features, after=0.25), **dict(goal))


@pytest.mark.parametrize("turn", [(0, 0, 0), (0, 0, 0.5), (0.15, 0, -0.2)])
def test_it_is_found_and_followed_when_it_is_pushed_turned_or_tilted(turn):
    cell, pose = Tabletop(None, bin_size=SIZE), rigid(turn, (0.03, -0.02, 0.2 * abs(turn[0])))
    for things in (tote(), tote(pose), tote(pose)):
        cell.fuse(features_of(things, HIGH_ABOVE), HIGH_ABOVE, after=1.0)
    found = cell.estimator.bin.T_fixed_bin
    assert found[:3, 3] == pytest.approx(pose[:3, 3], abs=0.004)
    assert np.abs(found[:3, :3].T @ pose[:3, :3]) == pytest.approx(np.eye(3), abs=0.025)


def test_without_the_bin_there_is_no_flag_and_outside_it_none_either():
    cell = Tabletop(CUP, bin_size=SIZE)
    assert cell.see(pack(), eye=HIGH_ABOVE)[0].grasp.reason == "bin"
    for _ in range(3):
        inside, outside = cell.see(*tote(), pack(), pack(0.3), eye=HIGH_ABOVE)
    assert inside.grasp.feasible and not outside.grasp.feasible


def test_an_empty_bin_is_called_so_at_once():
    progress, seconds = ask(tote())
    assert progress.outcome == "empty" and seconds <= 1


def test_a_region_is_called_empty_as_a_bin_is():
    assert ask(tote(), pick_region=(-0.18, -0.13, -0.01, 0.18, 0.13, 0.2))[0].outcome == "empty"


@pytest.mark.parametrize("size", [(0.06, 0.05, 0.04), (0.03, 0.03, 0.015)], ids=["box", "small"])
def test_a_stranger_is_unknown_and_its_place_is_given(size):
    progress, seconds = ask([*tote(), block(size, 0.08, -0.04)])
    assert progress.outcome == "unknown" and seconds <= 1.25
    np.testing.assert_allclose(progress.strangers, [[0.08, -0.04, size[2]]], atol=0.035)


def test_a_sheet_over_all_of_the_floor_is_no_empty_bin():
    assert ask([*tote(), block((0.35, 0.25, 0.05))])[0].outcome == "unknown"


def test_a_floor_that_is_partly_unseen_is_never_empty():
    progress, _ = ask(tote(), dark=[block((0.08, 0.08, 0.03))])
    assert progress.outcome == "timeout" and "unseen" in progress.detail


def test_a_floor_under_the_arm_is_neither_empty_nor_unknown():
    cell = ArmTabletop(CUP, bin_size=SIZE)
    cell.see(*tote())
    progress, _ = answer(cell, lambda: cell.see(*tote(), joints=joints_over(0, 0, 0.4)))
    assert progress.outcome == "timeout" and "the arm hides" in progress.detail


def test_what_cannot_be_picked_is_stuck_with_its_cause():
    progress, seconds = ask([*tote(), pack(), block((0.03, 0.2, 0.02), z=0.05)], hand=JAW)
    assert progress.outcome == "stuck" and seconds <= 1.25
    assert progress.detail.startswith("pack #1: ") and progress.object.grasp.reason == "covered"


def test_an_object_that_comes_and_goes_with_the_noise_holds_up_no_verdict():
    cell = Tabletop(JAW, bin_size=SIZE)
    features = features_of([*tote(), pack(), block((0.03, 0.2, 0.02), z=0.05)])
    verdict, answers = Verdict(Goal(()), cell.estimator._workspace), []
    # No track stands behind the faint one.
    cell.estimator._workspace.in_region = lambda objects, _: objects
    for k in range(12):
        (found,) = cell.fuse(features, after=0.25)
        faint = replace(found, id=99, existence=0.3 + 0.4 * (k % 2))
        faint = replace(faint, grasp=replace(found.grasp, reason="unconfirmed"))
        frame = cell.estimator._tracker.calibrator.latest[""]
        answers.append(verdict.after(frame, [found, faint], False, cell.estimator.settings))
    assert answers[0] is None and answers[-1].outcome == "stuck"


def test_a_grasp_that_can_only_miss_is_offered_as_an_attempt_but_is_no_flag():
    vague = {"bin_size": SIZE, "gripper_position_error": 0.0055}
    assert ask([*tote(), pack()], **vague)[0].outcome == "stuck"
    progress, _ = ask([*tote(), pack()], goal={"allow_attempts": True}, **vague)
    ((_, grasp),) = progress.grasps
    assert progress.outcome == "attempt" and not grasp.feasible
    assert grasp.harm < 0.01 < 0.05 < 1 - grasp.probability


def test_fingers_that_might_strike_a_neighbour_are_no_attempt():
    walls = [block((0.2, 0.02, 0.05), y=side * 0.058) for side in (1, -1)]
    progress, _ = ask([*tote(), pack(), *walls], hand=JAW, goal={"allow_attempts": True})
    assert progress.outcome == "stuck" and progress.object.grasp.harm > 0.05


@pytest.mark.parametrize(
    "size", [(360, 260, 120), (0.3, 0.2), (0.3, -0.2, 0.1), (0.3, 0.2, np.nan)]
)
def test_an_absurd_size_names_its_key(size):
    with pytest.raises(InputError, match="bin_size"):
        EstimatorSettings(bin_size=size)

"""Two packs in a bin under a stereo camera, while something goes wrong. Each flag is judged by the
true meshes."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.grasp_judge import fault_of
from benchmarks.running_cell.cell import Cell, block
from benchmarks.running_cell.scenes import SOUND, TROUBLED
from mopg_ros.estimator import Estimator
from mopg_ros.pipeline.grasp_cache import kept_candidates
from test.simulation import rigid
from test.tabletop import CUP, JAW, pack_mesh, pack_model


def played(scene, gripper=CUP, seed=1):
    estimator = Estimator([pack_model()], gripper=gripper, find_candidates=kept_candidates)
    scene(cell := Cell(estimator, pack_mesh(), seed))
    return cell


@pytest.mark.parametrize("name", SOUND)
def test_a_cell_in_which_nothing_is_amiss_keeps_its_flags(name):
    cell = played(SOUND[name])
    assert (cell.flags, cell.faults) == (2 * cell.images, {})


@pytest.mark.parametrize(
    ("name", "reason", "words"),
    [
        ("the depth stops", "depth", "its depth is missing"),
        ("the depth freezes", "depth", "repeats one image"),
        ("no depth", "depth", "only_known_obstacles"),
        ("depth in another unit", "depth", "10 times the true ones"),
        ("the camera is 2° off", "calibration", "off the support_plane"),
        ("the camera is knocked", "calibration", "its background has moved"),
        ("a print on the floor", "unconfirmed", "its surroundings are level with it"),
    ],
)
def test_no_flag_rises_and_the_cause_is_named(name, reason, words):
    cell = played(TROUBLED[name])
    assert cell.flags == 0
    assert any(o.grasp.reason == reason and words in o.grasp.detail for o in cell.last)


@pytest.mark.parametrize(
    "name",
    [
        "an arm on a wall",
        "no fixed frame, a slanted camera",
        "a pack falls on another",
        "paper on the pack",
        "tape on the pack",
        "a cable on the pack",
    ],
)
def test_only_the_grasps_that_would_succeed_are_flagged(name):
    cell = played(TROUBLED[name])
    assert cell.flags and not cell.faults


@pytest.mark.parametrize("name", ["the camera is knocked", "the bin is nudged"])
@pytest.mark.parametrize("seed", [0, 4005], ids=["quiet", "noisy"])
def test_over_a_bare_table_the_depth_alone_tells_a_knock_from_a_nudge(name, seed):
    cell = played((SOUND | TROUBLED)[name], seed=seed)
    assert cell.flags == 2 * cell.images * (name in SOUND) and not cell.faults


@pytest.mark.parametrize("gripper", [CUP, JAW], ids=["cup", "fingers"])
def test_the_judge_finds_each_fault(gripper):
    cell = played(lambda cell: cell.watch(1), gripper)
    grasp = cell.last[0].grasp
    pose, (x, y, z) = grasp.T_fixed_grasp, grasp.position
    grey, is_cup = (99, 99, 99), gripper is CUP
    bar = block((0.3, 0.3, 0.01), (x, y, 0.1), grey)
    sheet = block((0.1, 0.1, 0.001), (x, y, 0.05 if is_cup else z + 0.01), grey)

    def judged(pose=pose, obstacles=(), litter=()):
        return fault_of(grasp, pose, cell.goods, obstacles, litter)

    assert (judged(), judged(obstacles=[bar]), judged(litter=[sheet])) == (
        "",
        "meets something",
        "on litter",
    )
    assert judged(pose @ rigid((1.0, 0, 0))) == "tilts too far"
    aside = rigid(position=(0.033, 0, 0)) @ pose if is_cup else pose @ rigid(position=(0.04, 0, 0))
    assert judged(aside) == ("no seal" if is_cup else "meets the object")


def test_blemishes_that_leave_no_place_for_the_hand_are_named_and_drawn():
    def striped(cell):
        del cell.goods[1]
        x, y, _ = cell.goods[0].points.mean(axis=0)
        stripes = np.linspace(-0.06, 0.06, 7)
        cell.litter = [block((0.06, 0.005, 0.001), (x, y + s, 0.05), (0, 0, 0)) for s in stripes]
        cell.watch(2)

    (grasp,) = (found.grasp for found in played(striped).last if found.reported)
    assert (grasp.reason, grasp.obstruction.kind) == ("covered", "blemish")
    assert np.median(grasp.obstruction.points[:, 2]) == pytest.approx(0.05, abs=0.005)


def test_a_camera_that_is_off_is_corrected_in_tilt_and_doubted_in_the_rest():
    def askew(cell):
        cell.declares_table, cell.eye = True, cell.declared @ rigid((np.radians(2), 0, 0))
        cell.watch(2)

    cell = played(askew)
    (check,) = cell.estimator.camera_checks()
    up = (cell.declared @ check.errors.T_declared_true)[2, :3]
    assert np.degrees(np.linalg.norm(up - cell.eye[2, :3])) < 0.3
    assert check.doubt > 0.98 and "position along x" in check.errors.unobserved
    cell.estimator.settings = replace(cell.estimator.settings, self_calibration=False)
    cell.watch(1)
    assert cell.estimator.camera_checks()[0].problem == ""

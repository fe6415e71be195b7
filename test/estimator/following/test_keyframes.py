"""A video's image that shows nothing new is no keyframe. That must hide no change."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.running_cell.cell import Cell, block
from benchmarks.running_cell.scenes import TROUBLED
from mopg_ros.estimator import Estimator
from mopg_ros.pipeline.grasp_cache import kept_candidates
from test.simulation import rigid
from test.tabletop import CUP, pack_mesh, pack_model


@pytest.fixture
def cell():
    """Two packs at 30 Hz, whose last image was a keyframe."""
    estimator = Estimator([pack_model()], gripper=CUP, find_candidates=kept_candidates)
    cell = Cell(estimator, pack_mesh(), seed=1)
    cell.period = 1 / 30
    cell.watch(2, counted=False)
    return cell


def keyframes_in(cell, images=1):
    stamps = set()
    for _ in range(images):
        cell.watch(1)
        stamps |= {track.newest.stamp for track in cell.estimator._tracker.tracks}
    return sum(stamp > cell.stamp - (images - 0.5) * cell.period for stamp in stamps)


def test_a_scene_at_rest_has_five_keyframes_a_second_and_is_seen_and_flagged_in_every_image(cell):
    assert keyframes_in(cell, 12) == 2
    cell.watch(1)
    assert [found.last_seen for found in cell.last] == [cell.stamp] * 2
    assert (cell.flags, cell.faults) == (26, {})


def test_nor_does_a_camera_that_moves_as_declared_bring_a_keyframe(cell):
    step = rigid((0, 0.004, 0.01), (0.004, 0.002, 0.002))
    cell.eye, cell.declared = step @ cell.eye, step @ cell.declared
    assert keyframes_in(cell) == 0 and cell.flags == 2


def test_nor_does_the_exposure(cell):
    cell.lamp *= 0.9
    assert keyframes_in(cell) == 0


@pytest.mark.parametrize(
    "shift", [(0.003, 0, 0), (0, -0.003, 0), (0, 0, 0.003)], ids=["across", "along", "up"]
)
def test_an_object_that_moves_by_three_millimetres_is_measured_at_once(cell, shift):
    before = max((found.T_fixed_model[:3, 3] for found in cell.last), key=lambda place: place[0])
    cell.goods[1] = cell.goods[1].moved(rigid(position=shift))
    assert keyframes_in(cell) == 1
    measured = (track.newest.declared[1][0, 3:] for track in cell.estimator._tracker.tracks)
    assert max(measured, key=lambda place: place[0])[:2] == pytest.approx(
        before[:2] + shift[:2], abs=0.001
    )


def test_an_object_that_is_taken_is_missing_at_once(cell):
    del cell.goods[1]
    cell.watch(1)
    assert sorted(found.grasp.reason for found in cell.last) == ["", "missing"]


def test_an_object_that_was_taken_is_found_again_when_it_is_put_back(cell):
    ids, taken = {found.id for found in cell.last}, cell.goods.pop()
    cell.watch(3)
    assert len(cell.estimator.attention()) == 1
    cell.goods.append(taken)
    cell.watch(12)
    assert {found.id for found in cell.last if found.grasp.feasible} == ids and not cell.faults


def test_what_comes_into_the_hands_way_lowers_the_flag_between_keyframes(cell):
    x, y, top = max((found.grasp.position for found in cell.last), key=lambda place: place[0])
    cell.obstacles.append(block((0.02, 0.02, 0.01), (x - 0.012, y, top + 0.06), (99, 99, 99)))
    cell.watch(1)
    assert not cell.faults


@pytest.mark.parametrize("name", ["paper on the pack", "tape on the pack", "a cable on the pack"])
def test_what_is_laid_on_the_contact_is_noticed_at_once(cell, name):
    TROUBLED[name](cell)
    assert cell.flags and not cell.faults


def test_an_image_with_depth_is_a_keyframe_if_the_last_had_none(cell):
    cell.estimator.settings = replace(cell.estimator.settings, only_known_obstacles=True)
    cell.driver = lambda depth: None
    assert keyframes_in(cell, 7) == 1
    cell.driver = np.asarray
    assert keyframes_in(cell) == 1

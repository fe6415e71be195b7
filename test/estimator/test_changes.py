"""What may change under a running estimator: its settings, its models, and the input's sense."""

from dataclasses import replace

import numpy as np
import pytest

from mopg_ros.estimator import Goal, InputError, Matches
from test.estimator.grasping.test_scene import FROM_BEHIND, FROM_THE_SIDE
from test.estimator.stage import HOME, Stage, side
from test.simulated_objects import box
from test.tabletop import ABOVE, CUP, JAW, Tabletop, features_of, pack, pack_model


@pytest.mark.parametrize(
    "change",
    [
        {"pick_region": (0.2, -1, -1, 1, 1, 1)},
        {"gripper_position_error": 0.02},
        {"model_position_error": 0.02},
        {"failure_probability": 0.001},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_waiting_goal_goes_by_the_present_settings(change):
    cell, features = Tabletop(CUP), features_of([pack()])
    estimator, usual = cell.estimator, cell.estimator.settings
    pursuit = estimator.pursue(Goal(()))
    for settings, outcome in ((replace(usual, **change), ""), (usual, "found")):
        estimator.settings = settings
        cell.fuse(features)
        assert pursuit.advance(cell.stamp).outcome == outcome


@pytest.mark.parametrize(("scale", "kept"), [(1.0, 1), (1.5, 0)])
def test_a_plain_model_of_another_size_is_another_model(scale, kept):
    whole = pack_model()
    surface = replace(whole.surface, colours=0 * whole.surface.colours)
    cell = Tabletop(None, whole.plain("pack", whole.bounds, surface))
    assert len(cell.see(pack())) == 1
    surface = replace(surface, points=scale * surface.points)
    cell.estimator.set_models([whole.plain("pack", scale * whole.bounds, surface)])
    assert sum(found.reported for found in cell.estimator.estimates(cell.stamp)) == kept


@pytest.mark.parametrize(("name", "feature"), [("teapot", 0), ("pack", 10**6), ("pack", -1)])
def test_a_refused_image_uses_up_no_stamp(name, feature):
    cell, features = Tabletop(CUP), features_of([pack()])
    (before,) = cell.fuse(features)
    bad = replace(features, matches=Matches((name,), [0], [0], [feature]))
    with pytest.raises(InputError, match=name):
        cell.estimator.update(bad, 1e6, ABOVE)
    (after,) = cell.fuse(features)
    assert (after.id, after.last_seen, after.grasp.feasible) == (before.id, cell.stamp, True)


def test_a_grasp_that_nothing_vouches_for_has_no_probability():
    cell = Tabletop(CUP)
    assert cell.see(pack())[0].grasp.probability > 0.95
    (stale,) = cell.estimator.estimates(cell.stamp + 2)
    assert (stale.grasp.reason, stale.grasp.probability) == ("stale", 0.0)
    stage = Stage([box(np.random.default_rng(0))])
    stage.show([HOME], side(0))
    (missing,) = stage.show([], side(0), background=200)
    assert (missing.grasp.reason, missing.grasp.probability) == ("missing", 0.0)


def test_a_camera_whose_depth_has_died_vouches_for_no_space_beside_another():
    cell, front = Tabletop(JAW), features_of([pack()], FROM_THE_SIDE)
    cell.see(pack(), eye=FROM_BEHIND, camera="back")
    assert cell.fuse(front, FROM_THE_SIDE, "front")[0].grasp.feasible
    cell.see(pack(), eye=FROM_BEHIND, camera="back", depth=False)
    assert "unseen space" in cell.fuse(front, FROM_THE_SIDE, "front")[0].grasp.detail


def test_the_arm_s_error_counts_once():
    """With one viewpoint, the camera's declared 2 mm hold an arm's 1 mm."""
    features = features_of([pack()])

    def risk(arm, eye=ABOVE):
        errors = {"gripper_position_error": arm, "gripper_rotation_error": 0.0}
        cell = Tabletop(None, model_position_error=0.004, **errors)
        return 1 - cell.fuse(features, eye)[0].grasp.probability

    assert risk(0.001) == pytest.approx(risk(0.0)) and risk(0.004) > 2 * risk(0.0)
    assert risk(0.002, eye=None) > 1.5 * risk(0.0, eye=None) > 0

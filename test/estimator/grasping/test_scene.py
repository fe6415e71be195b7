"""The flag with a gripper, in rendered scenes."""

import threading
from dataclasses import replace

import cv2
import numpy as np
import pytest

from mopg_ros.estimator import Goal, Grasp, ViewLimits, ranked_grasps
from mopg_ros.estimator.grasping import _plan
from mopg_ros.geometry.poses import transformed
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.render import look_at
from test.simulation import rigid
from test.tabletop import (
    ABOVE,
    CAMERA,
    CUP,
    JAW,
    SIZE,
    Tabletop,
    block,
    features_of,
    pack,
    pack_model,
    photograph,
)

TOP = SIZE[2]
DOWN = np.array([1.0, 0, 0, 0])
WALLS = [block((0.24, 0.01, 0.07), y=y) for y in (-0.045, 0.045)]
FROM_THE_SIDE = look_at(np.array([0.0, -0.45, 0.18]), np.zeros(3))
FROM_BEHIND = look_at(np.array([0.0, 0.35, 0.45]), np.zeros(3))


def test_a_cup_comes_down_on_the_middle_of_a_lone_pack():
    (found,) = Tabletop(CUP).see(pack())
    assert found.grasp.feasible and found.grasp.detail == "" and found.grasp.opening is None
    assert found.grasp.position == pytest.approx([0, 0, TOP], abs=0.012)
    assert found.grasp.approach == pytest.approx([0, 0, -1], abs=0.05)
    assert found.visible > 0.95 and len(found.grasps) == 4
    places = np.array([grasp.position for grasp in found.grasps])
    assert np.linalg.norm(places[1:] - places[0], axis=1).min() > 0.014


def test_fingers_close_across_the_narrow_side_and_stay_above_the_table():
    (found,) = Tabletop(JAW).see(pack())
    assert len(found.grasps) > 1
    for grasp in found.grasps:
        assert grasp.feasible and abs(grasp.T_fixed_grasp[1, 0]) > 0.98
        assert SIZE[1] + 0.008 < grasp.opening <= 0.11
        hand = transformed(grasp.T_fixed_grasp, np.vstack(JAW.parts(grasp.opening)))
        assert 0.004 < hand[:, 2].min() < TOP - 0.008


def test_walls_without_a_model_block_the_fingers_but_not_the_cup():
    (found,) = Tabletop(JAW).see(pack(), *WALLS)
    assert (found.grasp.reason, found.alternatives) == ("blocked", ())
    assert found.grasp.detail.startswith("something at (") and found.grasp.probability < 0.05
    assert Tabletop(CUP).see(pack(), *WALLS)[0].grasp.feasible


def test_the_fingers_open_less_where_there_is_less_room():
    near = [block((0.24, 0.01, 0.05), y=y) for y in (-0.063, 0.063)]
    (free,), (tight,) = (Tabletop(JAW, failure_probability=0.2).see(pack(), *w) for w in ([], near))
    assert tight.grasp.feasible and tight.grasp.opening < free.grasp.opening - 0.01
    assert tight.grasp.probability < free.grasp.probability


@pytest.mark.parametrize("depth", [True, False])
def test_a_pack_under_another_waits_and_names_it(depth):
    cell = Tabletop(CUP, only_known_obstacles=not depth)
    lower, upper = cell.see(pack(), pack(0.05, 0, TOP, np.pi / 2), depth=depth)
    assert lower.grasp.reason == "covered" and f"pack #{upper.id}" in lower.grasp.detail
    assert lower.grasp.probability < 0.05 and 0.3 < lower.visible < 0.7 < upper.visible
    assert {found.id for found, _ in ranked_grasps([lower, upper])} <= {upper.id}
    assert upper.grasp.reason not in ("covered", "blocked")


@pytest.mark.parametrize("height", [0.015, 0.06])
def test_a_stranger_on_a_pack_makes_it_wait_until_it_is_gone(height):
    cell = Tabletop(CUP)
    assert cell.see(pack())[0].grasp.feasible
    assert cell.see(pack(), block((0.05, 0.06, height), 0.04, 0, TOP))[0].grasp.reason == "covered"
    assert cell.see(pack())[0].grasp.feasible


def test_a_thing_that_returns_no_depth_is_not_taken_for_empty_space():
    (covered,) = Tabletop(CUP).see(pack(), dark=[block((0.06, 0.06, 0.04), 0.035, 0, TOP)])
    assert covered.grasp.reason == "covered" and "unseen space" in covered.grasp.detail
    bottles = [block((0.2, 0.05, 0.08), y=y) for y in (-0.066, 0.066)]
    (blocked,) = Tabletop(JAW).see(pack(), dark=bottles)
    assert blocked.grasp.reason == "blocked" and "unseen space" in blocked.grasp.detail


def test_small_holes_in_the_depth_cost_no_flag_and_a_depth_of_holes_gives_none():
    features = features_of([pack()])
    depth = features.picture.depth.copy()
    for x, y in np.random.default_rng(0).integers(0, (640, 480), (150, 2)).tolist():
        cv2.circle(depth, (x, y), 5, 0, -1)
    for holed, feasible in ((depth, True), (0 * depth, False)):
        seen = replace(features, picture=replace(features.picture, depth=holed))
        assert Tabletop(CUP).fuse(seen)[0].grasp.feasible == feasible


def test_the_space_behind_a_pack_is_not_free_until_a_second_camera_has_seen_it():
    cell = Tabletop(JAW)
    (found,) = cell.see(pack(), eye=FROM_THE_SIDE, camera="front")
    assert found.grasp.reason == "blocked" and "unseen space" in found.grasp.detail
    assert found.grasp.unseen[1] > SIZE[1] / 2 and found.grasp.look_from[2] > 0.7
    assert cell.see(pack(), eye=FROM_BEHIND, camera="back")[0].grasp.feasible


def test_a_goal_asks_for_the_view_that_opens_a_grasp():
    cell, path = Tabletop(JAW), [FROM_THE_SIDE]

    def look(progress):
        path.extend([] if progress.next_view is None else [progress.next_view])
        return features_of([pack()], path[-1]), 1.0 * len(path), path[-1]

    limits = ViewLimits(np.zeros(3), min_range=0.5, max_range=0.5)
    result = cell.estimator.locate(Goal((), limits=limits, timeout=8), look)
    assert result.outcome == "found" and 1 < len(path) <= 4 and path[1][2, 3] > 0.4
    assert [grasp.feasible for _, grasp in result.grasps] == [True] * len(result.object.grasps)


def test_a_pack_that_reaches_out_of_the_image_may_have_something_on_it():
    (found,) = Tabletop(CUP).see(pack(0.28))
    assert not found.grasp.feasible and "unseen space" in found.grasp.detail


def test_crops_between_sweeps_keep_what_the_sweep_showed():
    cell, detector = Tabletop(JAW), Detector()
    # They are outside the crop, and only the palm would meet them.
    far_walls = [block((0.5, 0.01, 0.16), y=y) for y in (-0.068, 0.068)]
    rgb, depth = photograph([pack(), *far_walls])
    gray, crop = cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), np.array([[230, 190, 180, 90]])
    for step, regions in enumerate([None, crop, crop]):
        features = detector.detect(gray, CAMERA, 0.1 * step, depth, regions, rgb)
        (found,) = cell.fuse(features, after=0.1)
        assert found.grasp.reason == "blocked" and "something" in found.grasp.detail
    assert features.picture.region[3] < 100


def test_a_still_scene_is_ranked_once_and_keeps_its_order(monkeypatch):
    calls, scene_of = [], _plan.scene_of
    monkeypatch.setattr(_plan, "scene_of", lambda *a: calls.append(1) or scene_of(*a))
    cell, features = Tabletop(CUP), features_of([pack(-0.1), pack(0.1)])
    tops = [ranked_grasps(cell.fuse(features, after=0.1))[0] for _ in range(12)]
    assert len(calls) <= 2 and len({(found.id, grasp.name) for found, grasp in tops[2:]}) == 1


def test_without_depth_a_flag_needs_the_user_s_word_that_nothing_else_is_there():
    features = features_of([pack(), *WALLS], depth=False)
    refused, declared = (
        Tabletop(JAW, failure_probability=0.3, only_known_obstacles=word)
        .fuse(features, table=np.eye(4))[0]
        .grasp
        for word in (False, True)
    )
    assert (refused.reason, refused.probability) == ("depth", 0.0)
    assert "only_known_obstacles" in refused.detail
    assert declared.feasible and declared.detail.startswith("without depth, only the known objects")


def test_up_is_the_support_plane_s():
    T_fixed_table = rigid((1.2, 0.4, 0), (0.3, 0.1, -0.2))
    features, eye = features_of([pack()]), T_fixed_table @ ABOVE
    (found,) = Tabletop(CUP).fuse(features, eye, table=T_fixed_table)
    assert found.grasp.feasible and found.grasp.retreat == pytest.approx(T_fixed_table[:3, 2])
    assert found.grasp.approach == pytest.approx(-T_fixed_table[:3, 2], abs=0.05)


def test_a_grasp_beyond_the_tilt_is_unreachable():
    side = Grasp("side", [0, -SIZE[1] / 2, TOP / 2], [-(0.5**0.5), 0, 0, 0.5**0.5])
    (found,) = Tabletop(CUP, replace(pack_model(), grasps=(side,))).see(pack())
    assert found.grasp.reason == "unreachable" and "by 90°, over 45°" in found.grasp.detail


@pytest.mark.parametrize("gripper", [CUP, None])
def test_nothing_outside_the_region_is_offered(gripper):
    cell = Tabletop(gripper, pick_region=[[0, -1, -1], [1, 1, 1]])
    left, right = cell.see(pack(-0.1), pack(0.1))
    assert left.grasp.reason == "unreachable" and right.grasp.feasible
    cell.estimator.settings = replace(cell.estimator.settings, pick_region=())
    assert all(found.grasp.feasible for found in cell.estimator.estimates(cell.stamp))


def test_without_a_gripper_a_grasp_through_the_table_is_blocked():
    from_below, from_above = Grasp("bottom", [0, 0, 0]), Grasp("top", [0, 0, TOP], DOWN)
    features, table = features_of([pack()]), np.eye(4)

    def best(*grasps, table):
        return (
            Tabletop(None, replace(pack_model(), grasps=grasps))
            .fuse(features, table=table)[0]
            .grasp
        )

    blocked = best(from_below, table=table)
    assert (blocked.reason, blocked.detail) == ("blocked", "the table is in the hand's way")
    assert best(from_below, from_above, table=table).name == "top"
    assert best(from_below, table=None).feasible and best(table=table).feasible


def test_a_less_accurate_arm_needs_more_room():
    near = [block((0.24, 0.01, 0.05), y=y) for y in (-0.07, 0.07)]
    features = features_of([pack(), *near])
    good, poor = (Tabletop(JAW, gripper_position_error=e).fuse(features)[0] for e in (0.0, 0.007))
    assert good.grasp.feasible and poor.grasp.probability < 0.9


def test_live_a_thing_in_the_way_lowers_only_that_flag_and_at_once(monkeypatch):
    packs, bar = [pack(-0.1), pack(0.1)], block((0.03, 0.2, 0.01), x=0.1, z=0.12)
    cell, free, barred = Tabletop(CUP), features_of(packs), features_of([*packs, bar])
    cell.estimator.live = True

    def reasons(features):
        found = cell.fuse(features, after=0.03)
        return [each.grasp.reason for each in sorted(found, key=lambda f: f.grasp.position[0])]

    assert [reasons(free) for _ in range(6)][-1] == ["", ""]
    may_rank, scene_of = threading.Event(), _plan.scene_of
    monkeypatch.setattr(_plan, "scene_of", lambda *a: may_rank.wait(30) and scene_of(*a))
    assert reasons(barred) == reasons(barred) == ["", "settling"]
    may_rank.set()
    cell.estimator.catch_up()
    assert reasons(barred) == ["", "covered"]


def test_a_thing_in_no_grasp_s_way_brings_no_ranking(monkeypatch):
    cell, alone = Tabletop(CUP), features_of([pack()])
    for _ in range(6):
        cell.fuse(alone, after=0.1)
    monkeypatch.delattr(_plan, "scene_of")
    beside = features_of([pack(), block((0.04, 0.04, 0.04), x=0.17)])
    assert cell.fuse(beside, after=0.1)[0].grasp.feasible

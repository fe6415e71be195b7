import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from benchmarks.scoring import Claim, Command, Truth, pose_matrix, score
from benchmarks.summary import Tally
from benchmarks.tables import Target

TOLERANCE = np.array([0.015] * 3 + [np.radians(10)] * 3)
SPREAD = np.diag([0.001**2] * 3 + [np.radians(1) ** 2] * 3)


def pose(x=0.0, y=0.0, turn=(0, 0, 0)):
    return pose_matrix(Rotation.from_rotvec(turn, degrees=True), np.array([x, y, 0.0]))


def truth(at, model="box", grasp=None):
    return Truth(model, at, np.eye(4) if grasp is None else grasp)


def report(*poses, model="box", existence=1.0, weights=(1.0,), spread=SPREAD, tolerance=TOLERANCE):
    command = Command("", poses[0], tolerance, 0.99, True)
    spreads = np.array([spread] * len(poses))
    return Claim(model, existence, np.array(weights), np.array(poses), spreads, command)


def totals(reports, truths):
    return Tally.of(score(reports, truths))


@pytest.mark.parametrize(("existence", "found"), [(0.49, 0), (0.5, 1)])
def test_an_object_is_reported_from_an_existence_of_one_half(existence, found):
    summary = totals([report(pose(), existence=existence)], [truth(pose())])
    assert (summary.objects, summary.found, summary.phantoms) == (1, found, 0)


def test_duplicates_other_models_and_distant_reports_are_phantoms_with_wrong_flags():
    reports = [report(pose(0.004)), report(pose(0.001)), report(pose(), model="can")]
    summary = totals([*reports, report(pose(1.101))], [truth(pose()), truth(pose(1.0))])
    assert (summary.found, summary.phantoms, summary.flags, summary.wrong_flags) == (1, 3, 4, 3)
    assert summary.millimetres == pytest.approx(1)


def test_pairing_finds_both_copies_where_taking_the_nearest_first_would_not():
    summary = totals([report(pose(0.01)), report(pose(-0.08))], [truth(pose()), truth(pose(0.1))])
    assert (summary.found, summary.phantoms) == (2, 0)


@pytest.mark.parametrize(
    ("at", "right"),
    [(pose(0.049, turn=(0, 9.9, 0)), 1), (pose(0.051), 0), (pose(turn=(0, 10.1, 0)), 0)],
)
def test_right_means_within_ten_degrees_and_five_centimetres(at, right):
    summary = totals([report(at)], [truth(pose())])
    assert (summary.found, summary.right) == (1, right)


@pytest.mark.parametrize(("weight", "covered"), [(0.019, False), (0.02, True)])
def test_a_light_mode_can_cover_the_truth_but_not_make_the_pose_right(weight, covered):
    flipped = report(pose(), pose(turn=(0, 0, 180)), weights=(weight, 1 - weight))
    (outcome,) = score([flipped], [truth(pose())])
    assert (outcome.right, outcome.covered) == (False, covered)


def test_the_region_holds_95_percent_of_draws_about_the_parent_axes():
    rng = np.random.default_rng(0)
    sigmas = np.array([0.001, 0.005, 0.0002, 0.05, 0.001, 0.01])
    turned = Rotation.from_euler("z", 90, degrees=True)
    stated = report(pose_matrix(turned, np.zeros(3)), spread=np.diag(sigmas**2))
    draws = rng.normal(size=(1000, 6)) * sigmas
    truths = [truth(pose_matrix(Rotation.from_rotvec(d[3:]) * turned, d[:3])) for d in draws]
    summary = Tally.of([score([stated], [drawn])[0] for drawn in truths])
    assert summary.covered == pytest.approx(0.95, abs=0.02)
    assert summary.mahalanobis == pytest.approx(5.35, abs=0.4)


@pytest.mark.parametrize(("shift", "holds"), [((0, 0.03), True), ((0.03, 0), False)])
def test_the_tolerance_box_lies_along_the_commanded_axes(shift, holds):
    free_x = report(pose(turn=(0, 0, 90)), tolerance=np.array([np.inf, *TOLERANCE[1:]]))
    (outcome,) = score([free_x], [truth(pose(*shift, turn=(0, 0, 90)))])
    assert outcome.grasp_holds == holds


@pytest.mark.parametrize(("degrees", "holds"), [(4, True), (5, False)])
def test_a_turn_moves_a_grasp_that_is_far_from_the_origin(degrees, holds):
    handle = pose(0.2)
    stated = report(pose())._replace(command=Command("handle", handle, TOLERANCE, 0.99, True))
    (outcome,) = score([stated], [truth(pose(turn=(0, 0, degrees)), grasp={"handle": handle})])
    assert outcome.grasp_holds == holds


def test_finding_nothing_meets_no_target_on_error():
    summary = totals([], [truth(pose())])
    assert not Target("error", summary.degrees, "<=", 2).met
    assert not Target("covered", summary.covered, ">=", 0.85).met

"""Other estimators' poses of a plain object, without depth."""

import numpy as np
import pytest

from mopg_ros.estimator import Estimator, InputError, Proposal
from mopg_ros.estimator.appearance import _tuning
from mopg_ros.vision.detector import Detector
from test.estimator.appearance.table_top import EYE, outcome, photographed, seen, shown
from test.proposed import ERROR, HOME, wedge
from test.simulation import rigid, viewpoint

pytestmark = pytest.mark.xdist_group("proposals")


@pytest.fixture(autouse=True)
def unaided(monkeypatch):
    """The estimator's own edges would find it, and leave the proposals nothing to show."""
    monkeypatch.setattr(_tuning, "BARE", 0.0)


def proposed(pose, eye=EYE):
    return [Proposal("obj_000005", np.linalg.solve(eye, pose @ ERROR))]


@pytest.fixture
def estimator():
    estimator = Estimator([wedge()[1]])
    assert not estimator.update(seen([(wedge()[0], HOME)]), 0.0, EYE)
    return estimator


def test_a_rough_proposal_is_refined_and_its_region_holds_the_truth(estimator):
    found = estimator.propose(proposed(HOME), 0.0)
    result = outcome(found, wedge()[1], HOME)
    assert result.covered and result.degrees < 3 and found[0].existence > 0.8


def test_the_same_proposal_again_is_no_new_evidence(estimator):
    (first,), *_, (last,) = (estimator.propose(proposed(HOME), 0.0) for _ in range(5))
    assert (last.id, last.existence) == (first.id, first.existence)
    assert np.array_equal(*(each.mixture.pose_covariances()[2] for each in (first, last)))


@pytest.mark.parametrize("wrong", [rigid(position=(0.15, 0.1, 0)), rigid((0, 0, 1.5))])
def test_one_that_the_pixels_do_not_bear_out_gets_no_flag(estimator, wrong):
    for found in estimator.propose(proposed(wrong @ HOME), 0.0):
        assert not found.grasp.feasible
        assert not found.reported or outcome([found], wedge()[1], HOME).right


def test_a_late_one_is_joined_to_its_image_and_carried_forward():
    (mesh, model), detector = wedge(), Detector()
    (estimator := Estimator([model])).expect_proposals()
    for k in range(11):
        pose = rigid(position=(0.004 * k, 0, 0)) @ HOME
        assert not shown(estimator, detector, photographed([(mesh, pose)], seed=k)[0], k / 10)[1]
    found = estimator.propose(proposed(HOME), 0.0)
    assert found[0].last_seen == 1.0 and outcome(found, model, pose).millimetres < 12


def test_it_is_followed_and_fused_over_views_until_it_is_taken(estimator):
    (mesh, model), detector = wedge(), Detector()
    (first,) = estimator.propose(proposed(HOME), 0.0)
    for k in range(1, 8):
        eye = viewpoint(-1.0 + 0.1 * k, 0.6, 0.6, (0, 0, 0.04))
        found = shown(estimator, detector, photographed([(mesh, HOME)], eye, k)[0], k / 5, eye)[1]
    spreads = [each.mixture.pose_covariances()[2][0, :3, :3].trace() for each in (first, found[0])]
    assert found[0].id == first.id and outcome(found, model, HOME).covered
    assert spreads[1] < spreads[0] / 2
    assert (
        shown(estimator, detector, photographed([], eye)[0], 1.6, eye)[1][0].grasp.reason
        == "missing"
    )


def test_bad_proposals_are_refused_by_name(estimator):
    with pytest.raises(InputError, match="rotation is broken"):
        Proposal("obj_000005", np.diag([1, 1, 0.5, 1]))
    with pytest.raises(InputError, match="no model is named 'mug'"):
        estimator.propose([Proposal("mug", np.eye(4))], 0.0)
    with pytest.raises(InputError, match="limit of 64"):
        estimator.propose(proposed(HOME) * 65, 0.0)
    with pytest.raises(InputError, match="no picture is left"):
        estimator.propose(proposed(HOME), -9.0)

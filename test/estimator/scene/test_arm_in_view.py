"""The arm as a witness of a fixed camera's pose."""

import numpy as np
import pytest

from benchmarks.accuracy.arms import kuka_errors
from mopg_ros.estimator import ArmCalibrator, InputError
from mopg_ros.values import DEPTH
from test.arm import HIGH_ABOVE, IN_VIEW, PARKED, ArmTabletop, links, posture, six_axis_arm
from test.simulation import rigid
from test.tabletop import CUP, features_of, pack

CROOKED = HIGH_ABOVE @ rigid(np.radians([1.2, -1.0, 0.9]), (0.008, -0.007, 0.01))


def error_at_the_table(T_fixed_camera, true_eye=HIGH_ABOVE):
    return np.linalg.norm((T_fixed_camera @ np.linalg.inv(true_eye))[:3, 3])


@pytest.mark.parametrize("stretch", [1.0, 1.01])
def test_five_postures_measure_a_crooked_camera_and_its_depth_s_scale(stretch):
    cell = ArmTabletop(CUP, CROOKED)
    for k, joints in enumerate([*IN_VIEW, PARKED, PARKED]):
        features = features_of([pack(), *links(joints)], HIGH_ABOVE, noise_seed=k, stretch=stretch)
        objects = cell.fuse(features, CROOKED, after=1.0, posture=posture(joints))
    (check,), (found,) = cell.estimator.camera_checks(), objects
    # The prior holds the scale back.
    assert check.errors.mean[DEPTH] == pytest.approx((1 / stretch - 1) / 2, abs=0.002)
    unmeasured = 0.85 * (stretch - 1)
    assert np.linalg.norm(found.T_fixed_model[:3, 3]) < 0.0015 + unmeasured / 2
    assert found.grasp.feasible
    assert "the arm has shown it" in check.problem


def test_what_the_arm_has_measured_replaces_the_declared_errors():
    cell, sigmas = ArmTabletop(CUP, camera_position_error=0.005), []
    for postures in ([PARKED], [*IN_VIEW, PARKED]):
        for joints in postures:
            objects = cell.see(pack(), joints=joints)
        sigmas.append(np.sqrt(objects[0].mixture.pose_covariances()[2][0, 0, 0]))
    assert sigmas[0] > 0.005 and sigmas[1] < 0.0025


def test_a_knocked_camera_mends_itself():
    cell, knocked = ArmTabletop(CUP), HIGH_ABOVE @ rigid(np.radians([1.5, 0, 0]), (0, 0, 0))
    for joints in [*IN_VIEW[:3], PARKED]:
        cell.see(pack(), joints=joints)
    assert not any(found.grasp.feasible for found in cell.see(pack(), eye=knocked))
    for joints in [*IN_VIEW, PARKED, PARKED]:
        objects = cell.see(pack(), joints=joints, eye=knocked)
    assert error_at_the_table(cell.estimator.as_found()[1], knocked) < 0.004
    assert objects[0].grasp.feasible


@pytest.mark.parametrize("joints", [PARKED, *IN_VIEW[[0, 2]]], ids=["unseen", "wrist", "elbow"])
def test_the_table_is_not_taken_for_a_base_just_outside_the_image(joints):
    cell = ArmTabletop(CUP)
    (found,) = cell.see(pack(), joints=joints)
    assert np.linalg.norm(found.T_fixed_model[:3, 3]) < 0.002
    assert not cell.estimator.camera_checks()[0].problem


def test_a_camera_that_never_sees_the_arm_is_not_calibrated():
    calibrator, features = ArmCalibrator(), features_of([pack()], HIGH_ABOVE)
    calibrator.update(features, 0.0, HIGH_ABOVE, six_axis_arm(), posture(IN_VIEW[0]))
    with pytest.raises(InputError, match="no depth shows the arm"):
        calibrator.solve()


def test_a_real_arm_brings_a_camera_back_to_its_authors_result(data):
    _, metres, sigmas = kuka_errors(data / "kuka", seed=0)
    assert metres < 0.015 and sigmas < 3

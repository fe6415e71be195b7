import numpy as np
import pytest
import trimesh

from mopg_ros.geometry.balls import BALL_SLACK, balls_round_mesh, gaps_to_balls
from mopg_ros.geometry.kinematics import is_agile, link_poses, solve_joints
from mopg_ros.geometry.transform_tree import pose_matrix
from test.arm import KINEMATICS, PARKED, six_axis_arm

POSTURES = PARKED + np.random.default_rng(0).uniform(-1, 1, (8, 6))


def flange_at(joints):
    return link_poses(six_axis_arm().linkage, joints)[-1]


@pytest.mark.parametrize("joints", POSTURES)
def test_the_links_lie_where_denavit_and_hartenberg_put_them(joints):
    poses = [pose_matrix(row[4:], row[:4]) for row in link_poses(six_axis_arm().linkage, joints)]
    np.testing.assert_allclose(poses[1:], KINEMATICS.frames(joints), atol=2e-5)


@pytest.mark.parametrize("rolls", [False, True])
@pytest.mark.parametrize("joints", POSTURES)
def test_the_solved_joints_put_the_flange_at_its_target(joints, rolls):
    robot, found = six_axis_arm(), joints + 0.2
    misses = solve_joints(robot.linkage, robot.limits, found, flange_at(joints), rolls)
    reached, wanted = KINEMATICS.frames(found)[-1], KINEMATICS.frames(joints)[-1]
    np.testing.assert_allclose(reached[:, 2 * rolls :], wanted[:, 2 * rolls :], atol=1e-3)
    assert max(misses) < 1e-3


def test_the_solver_keeps_within_the_limits_and_says_by_how_much_it_misses():
    limits, found = PARKED[:, None] + [-0.05, 0.05], PARKED.copy()
    shift, _ = solve_joints(six_axis_arm().linkage, limits, found, flange_at(PARKED + 0.5), False)
    gap = KINEMATICS.frames(found)[-1, :3, 3] - KINEMATICS.frames(PARKED + 0.5)[-1, :3, 3]
    assert np.abs(found - PARKED).max() <= 0.05 + 1e-9
    assert shift == pytest.approx(np.linalg.norm(gap), rel=0.02)


@pytest.mark.parametrize("straight", [2, 4], ids=["elbow", "wrist"])
def test_a_straight_joint_is_a_singularity(straight):
    linkage, singular = six_axis_arm().linkage, np.where(np.arange(6) == straight, 0.0, PARKED)
    assert is_agile(linkage, PARKED, 0.015) and not is_agile(linkage, singular, 0.015)


@pytest.mark.parametrize(
    "solid", [trimesh.creation.cylinder(0.04, 0.4), trimesh.creation.box((0.1, 0.06, 0.03))]
)
def test_balls_enclose_a_solid_and_little_more(solid):
    balls = balls_round_mesh(solid.triangles)
    points, faces = trimesh.sample.sample_surface(solid, 2000, seed=1)
    assert gaps_to_balls(balls, points).max() < 0.004
    assert gaps_to_balls(balls, points + 2.5 * BALL_SLACK * solid.face_normals[faces]).min() > 0

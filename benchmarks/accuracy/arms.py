"""A real camera's pose from a real arm in its depth, against its authors' calibration."""

from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.datasets import folder_of
from benchmarks.options import Options
from benchmarks.tables import Target, print_table
from examples.rigid import rigid
from mopg_ros.estimator import ArmCalibrator, Posture
from mopg_ros.geometry.kinematics import link_poses
from mopg_ros.geometry.poses import transformed
from mopg_ros.io.robot_file import load_robot
from mopg_ros.io.scene import read_scene
from mopg_ros.values import TURN
from mopg_ros.vision.detector import Detector

_STARTS, _TURN, _SHIFT = 12, np.radians(2), 0.025
# Radians by which the authors' own methods differ.
_THEIR_DOUBT = np.radians(0.4)


def run(options: Options) -> list[Target]:
    errors = np.array([kuka_errors(folder_of("kuka"), k) for k in range(options.runs or _STARTS)])
    errors[:, 1] *= 1e3
    rows = [(name, *summary(errors, axis=0).round(2)) for name, summary in _SUMMARIES.items()]
    print_table(("", "degrees", "mm at the arm", "sigmas of the turn"), rows)
    worst = errors.max(axis=0)
    return [Target("degrees", worst[0], "<=", 0.7), Target("mm at the arm", worst[1], "<=", 15)]


_SUMMARIES = {"least": np.min, "median": np.median, "most": np.max}


def kuka_errors(folder: Path, seed: int) -> tuple[float, float, float]:
    """From a start that is off in a random direction: degrees, metres at the middle of the arm, and
    the turn's Mahalanobis distance."""
    turn, shift = Rotation.random(2, seed).apply([1, 0, 0])
    robot, calibrator, places = load_robot(folder / "arm.urdf"), ArmCalibrator(), []
    for second, image in enumerate(read_scene(folder)):
        declared = image.T_world_camera @ rigid(_TURN * turn, _SHIFT * shift)
        features = Detector().detect(image.gray, image.camera, 0.0, image.depth, rgb=image.rgb)
        calibrator.update(features, second, declared, robot, Posture(image.joints))
        places.append(link_poses(robot.linkage, robot.values_of(image.joints))[:, 4:])
    found, middle = calibrator.solve().errors, np.vstack(places).mean(axis=0)
    pose = declared @ found.T_declared_true
    miss = Rotation.from_matrix(np.linalg.solve(pose, image.T_world_camera)[:3, :3]).as_rotvec()
    covariance = found.covariance[TURN, TURN] + _THEIR_DOUBT**2 / 3 * np.eye(3)
    gap = transformed(pose @ np.linalg.inv(image.T_world_camera), middle) - middle
    sigmas = np.sqrt(miss @ np.linalg.solve(covariance, miss))
    return float(np.degrees(np.linalg.norm(miss))), float(np.linalg.norm(gap)), float(sigmas)

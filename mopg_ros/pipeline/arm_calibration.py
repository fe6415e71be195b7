"""A bag of an arm that moves before fixed cameras, and their calibration."""

from collections import defaultdict

from mopg_ros._common import InputError
from mopg_ros.estimator import ArmCalibrator
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.terminal import progress
from mopg_ros.pipeline.calibration_run import Solved
from mopg_ros.pipeline.feature_input import LocatedFeatures
from mopg_ros.pipeline.replay import Replay


def calibrated_by_arm(replay: Replay, mount_frame: str) -> Solved:
    calibrators: dict[str, ArmCalibrator] = defaultdict(ArmCalibrator)

    def take(view: LocatedFeatures) -> None:
        posture, robot = replay.posture_of(view), replay.arm.robot
        if robot and posture and view.T_fixed_camera is not None:
            seconds = view.stamp / NANOSECONDS
            calibrators[view.camera].update(
                view.features, seconds, view.T_fixed_camera, robot, posture
            )

    for _ in progress(replay.each_view(take), "searching", replay.images):
        pass
    if not calibrators:
        raise InputError(
            f"no image has both a camera pose and the arm's joints. {replay.last_problem}"
        )
    solved: Solved = []
    for frame, calibrator in calibrators.items():
        try:
            found = calibrator.solve()
        except InputError as error:
            raise InputError(f"cannot calibrate {frame!r}: {error}") from None
        declared = replay.mounts.declared(frame, replay.fixed_frame, mount_frame)
        solved.append((frame, declared.mended(found.errors), found))
    return solved

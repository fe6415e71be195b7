"""The files that the estimator's parameters name."""

import os
from pathlib import Path

from mopg_ros._common import Complain, InputError
from mopg_ros.io.calibration_file import Calibration, load_calibration, save_calibration
from mopg_ros.io.grasp_file import configure_models
from mopg_ros.io.gripper_file import load_gripper
from mopg_ros.io.model_file import load_models
from mopg_ros.io.node_settings import NodeSettings
from mopg_ros.values import Gripper, ObjectModel


def ros_home() -> Path:
    return Path(os.path.expanduser(os.environ.get("ROS_HOME") or "~/.ros"))


def read_models(settings: NodeSettings) -> list[ObjectModel]:
    if not settings.models:
        raise InputError(
            "no models: set the parameter `models` to a model file or a folder of them"
        )
    models = load_models(settings.models, settings.threads)
    return configure_models(models, settings.grasps, settings.symmetries)


def read_gripper(settings: NodeSettings) -> Gripper | None:
    return load_gripper(settings.gripper) if settings.gripper else None


def read_calibration(settings: NodeSettings, report: Complain) -> dict[str, Calibration]:
    if settings.calibration and not Path(settings.calibration).expanduser().exists():
        report(f"there is no {settings.calibration} yet; save_calibration will write it")
        return {}
    return load_calibration(settings.calibration)


def write_calibration(calibrations: dict[str, Calibration], settings: NodeSettings) -> str:
    """Returns the path."""
    if not calibrations:
        raise InputError("no camera has been seen through tf; is fixed_frame set?")
    path = os.path.expanduser(settings.calibration or str(ros_home() / "mopg_calibration.yaml"))
    save_calibration(calibrations, path)
    return path

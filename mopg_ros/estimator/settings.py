"""The estimator's parameters. Every error is one standard deviation, per axis."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.values import Parameters, parameter

_BIN_SIDES = (0.03, 2.5)


@dataclass(frozen=True, kw_only=True)
class EstimatorSettings(Parameters):
    """The defaults suit a calibrated camera on an arm, and models scanned or measured with care."""

    pixel_noise: float = parameter(
        0.5, "Error in the position of a small keypoint.", unit="px", limits=(0.05, 5.0)
    )
    focal_error: float = parameter(
        0.005, "Relative error of each camera's focal length.", limits=(0.0, 0.1)
    )
    model_scale_error: float = parameter(
        0.005, "Relative error of a model's overall size.", limits=(0.0, 0.1)
    )
    model_shape_error: float = parameter(
        0.005, "Relative stretch and shear of the part of a model in view.", limits=(0.0, 0.1)
    )
    model_surface_error: float = parameter(
        0.0005,
        "Waviness of the real surface against the model, which tilts a small patch of it.",
        unit="m",
        limits=(0.0, 0.05),
    )
    model_position_error: float = parameter(
        0.0008, "Offset of a model's print from its frame.", unit="m", limits=(1e-5, 0.05)
    )
    model_rotation_error: float = parameter(
        0.6, "Turn of a model's print against its frame.", unit="deg", limits=(0.001, 10.0)
    )
    camera_position_error: float = parameter(
        0.002,
        "Error of the camera's position at each viewpoint, the arm's own included.",
        unit="m",
        limits=(0.0, 0.1),
    )
    camera_rotation_error: float = parameter(
        0.2,
        "Error of the camera's orientation at each viewpoint, the arm's own included.",
        unit="deg",
        limits=(0.0, 10.0),
    )
    depth_noise: float = parameter(
        0.003,
        "Error of the depth at a keypoint at 1 m; it grows with the square of the range. That of a "
        "picture's depth is measured.",
        unit="m",
        limits=(1e-5, 0.2),
    )
    depth_bias: float = parameter(
        0.004, "Relative error that all of a camera's depths share.", limits=(0.0, 0.1)
    )
    position_drift: float = parameter(
        0.0005,
        "Process noise: how far an object wanders in one second.",
        unit="m/sqrt(s)",
        limits=(0.0, 1.0),
    )
    rotation_drift: float = parameter(
        0.1,
        "Process noise: how far an object turns in one second.",
        unit="deg/sqrt(s)",
        limits=(0.0, 90.0),
    )
    viewpoint_separation: float = parameter(
        10.0,
        "How far a camera must move round an object for its image to count as new evidence.",
        unit="deg",
        limits=(1.0, 90.0),
    )
    self_calibration: bool = parameter(
        True, "Whether to learn each camera's mount, time offset and focal scale while running."
    )
    max_components: int = parameter(8, "Most components in one object's mixture.", limits=(1, 32))
    max_objects: int = parameter(
        128, "Most objects tracked at once; the least likely make room.", limits=(1, 1000)
    )
    stale_after: float = parameter(
        1.0, "An object unseen for this long loses its flag.", unit="s", limits=(0.01, 3600.0)
    )
    forget_after: float = parameter(
        10.0, "An object unseen for this long is forgotten.", unit="s", limits=(0.01, 86400.0)
    )
    failure_probability: float = parameter(
        0.05, "The flag rises when a grasp fails at most this often.", limits=(0.001, 0.5)
    )
    pick_region: tuple[float, ...] = parameter(
        (),
        "Nothing outside this box in the fixed frame is offered: x, y and z of its lowest corner, "
        "then of its highest. Empty for no limit.",
        unit="m",
    )
    bin_size: tuple[float, ...] = parameter(
        (),
        "The inner length, width and height of a bin that is to be found in the depth. Nothing "
        "outside it is offered. Empty for none.",
        unit="m",
    )
    only_known_obstacles: bool = parameter(
        False,
        "Whether nothing but the known objects and the table can be in the hand's way. Otherwise a "
        "gripper gets no flag without depth.",
    )
    grasp_delay: float = parameter(
        0.5, "From an image's stamp until the gripper closes.", unit="s", limits=(0.0, 10.0)
    )
    intercept: bool = parameter(
        False, "Whether to command the pose predicted for then, rather than the present one."
    )
    gripper_position_error: float = parameter(
        0.001, "Error with which the gripper reaches a position.", unit="m", limits=(0.0, 0.1)
    )
    gripper_rotation_error: float = parameter(
        0.1, "Error with which the gripper reaches an orientation.", unit="deg", limits=(0.0, 30.0)
    )

    def __post_init__(self) -> None:
        object.__setattr__(self, "pick_region", _corners(self.pick_region))
        object.__setattr__(self, "bin_size", _sides(self.bin_size))
        super().__post_init__()


def _numbers(given: Any) -> Array:
    """ROS gives "" for an empty list."""
    try:
        return np.array([] if isinstance(given, str) and not given else given, float).ravel()
    except (TypeError, ValueError):
        return np.zeros(1)


def _sides(given: Any) -> tuple[float, ...]:
    values, (least, most) = _numbers(given), _BIN_SIDES
    if len(values) not in (0, 3) or not ((least <= values) & (values <= most)).all():
        raise InputError(
            f"bin_size must be a length, a width and a height, each from {least} to {most} m, "
            f"not {given!r:.80}"
        )
    return tuple(values.tolist())


def _corners(given: Any) -> tuple[float, ...]:
    """Six numbers or none, from a list or from two corners."""
    values = _numbers(given)
    if len(values) not in (0, 6) or not (values[:3] < values[3:]).all():
        raise InputError(
            "pick_region must be x, y and z of a lowest corner, then of a highest, "
            f"not {given!r:.80}"
        )
    return tuple(values.tolist())

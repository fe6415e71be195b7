"""Which of the declared errors costs the most grasps."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from mopg_ros.estimator import EstimatorSettings, ObjectEstimate

_SHRUNK, _NOTABLE_GAIN = 0.25, 0.02
_ERRORS = {
    ("camera_position_error", "camera_rotation_error"): (
        "let a fixed camera see the arm, with robot_description and joint_states"
    ),
    ("focal_error", "depth_bias"): "calibrate the lens and the depth, or come nearer",
    ("model_scale_error", "model_position_error", "model_rotation_error"): (
        "build the model from CAD or a scan, and declare its errors"
    ),
    (
        "gripper_position_error",
        "gripper_rotation_error",
    ): "calibrate the arm, and declare its errors",
}


def costliest_error(
    settings: EstimatorSettings,
    objects: Sequence[ObjectEstimate],
    objects_with: Callable[[EstimatorSettings], Sequence[ObjectEstimate]],
) -> str:
    """A line about the errors whose shrinking would raise the objects' best grasps most; empty if
    none matters. `objects_with` estimates them again."""
    if all(found.grasp.feasible for found in objects if found.reported):
        return ""

    def shrunk(names: tuple[str, ...]) -> EstimatorSettings:
        return replace(settings, **{name: _SHRUNK * getattr(settings, name) for name in names})

    expected = {names: _expected(objects_with(shrunk(names))) for names in _ERRORS}
    names, now = max(expected, key=expected.__getitem__), _expected(objects)
    if expected[names] < now + _NOTABLE_GAIN:
        return ""
    return (
        f"with a quarter of {' and '.join(names)}, {expected[names]:.2f} grasps would succeed in "
        f"the place of {now:.2f}: {_ERRORS[names]}"
    )


def _expected(objects: Sequence[ObjectEstimate]) -> float:
    return sum(found.grasp.probability for found in objects if found.reported)

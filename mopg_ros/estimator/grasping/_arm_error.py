"""The arm's error, counted once.

A camera's pose is known only through the arm, so its declared error already holds the arm's. A
belief from N viewpoints keeps an Nth of that variance, and the hand adds only the rest.
"""

import math
from dataclasses import replace
from functools import lru_cache

from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import Track


def settings_for(track: Track, settings: EstimatorSettings) -> EstimatorSettings:
    """With those errors of the gripper that the object's belief does not hold."""
    return _left_after(len(track.viewpoints), settings) if track.newest.frame.posed else settings


@lru_cache(32)
def _left_after(viewpoints: int, settings: EstimatorSettings) -> EstimatorSettings:
    def left(arm: float, camera: float) -> float:
        return math.sqrt(arm**2 - min(arm, camera) ** 2 / viewpoints)

    return replace(
        settings,
        gripper_position_error=left(
            settings.gripper_position_error, settings.camera_position_error
        ),
        gripper_rotation_error=left(
            settings.gripper_rotation_error, settings.camera_rotation_error
        ),
    )

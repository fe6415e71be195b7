"""Where each camera is: by tf, or by a calibration file that takes the place of its mount."""

import math
import re
from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from mopg_ros._common import Array, InputError, nearest_word, remember
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.calibration_file import Calibration
from mopg_ros.io.messages.fields import frame_name
from mopg_ros.values import MAX_CAMERAS, Features

_OPTICAL_AXES = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])


class Transforms(Protocol):
    """Answers as a `TransformTree` does."""

    def lookup(self, target: str, source: str, stamp: int) -> Array: ...

    @property
    def static_parents(self) -> Mapping[str, str]: ...


class Mounts:
    def __init__(self, transforms: Transforms, calibrations: Mapping[str, Calibration]) -> None:
        self.transforms, self.calibrations = transforms, dict(calibrations)
        self._optical: dict[str, tuple[int, str]] = {}
        """By frame: how many static transforms there were when it was sought, and the result."""

    @property
    def covariances(self) -> dict[str, Array]:
        """What the calibrations leave in doubt, as `Estimator.recalibrate` takes it."""
        return {frame: np.diag(own.sigmas**2) for frame, own in self.calibrations.items()}

    def pose(self, fixed_frame: str, frame: str, stamp: int) -> Array:
        """T_fixed_camera when an image with that stamp was exposed."""
        if (own := self.calibrations.get(frame)) is None:
            return self.transforms.lookup(fixed_frame, self.optical_of(frame), stamp)
        exposed = stamp and max(stamp - round(own.time_offset * NANOSECONDS), 1)
        return np.asarray(
            self.transforms.lookup(fixed_frame, own.parent_frame, exposed) @ own.T_parent_camera
        )

    def optical_of(self, frame: str) -> str:
        """The frame itself, unless it is a body frame with an optical one fixed below it."""
        if "optical" in frame.lower():
            return frame
        count = len(self.transforms.static_parents)
        if self._optical.get(frame, (0, ""))[0] != count:
            remember(self._optical, frame, (count, self._optical_below(frame)), MAX_CAMERAS)
        return self._optical.get(frame, (0, frame))[1]

    def _optical_below(self, frame: str) -> str:
        poses = {
            child: self.transforms.lookup(frame, child, 0)
            for child in sorted(self.transforms.static_parents)
            if self.mount_of(child, frame) == frame != child
        }
        turned = [c for c, T in poses.items() if np.abs(T[:3, :3] - _OPTICAL_AXES).max() < 0.05]
        turned = [name for name in turned if re.search("colou?r|rgb", name.lower())] or turned
        turned = [name for name in turned if "depth" not in name.lower()] or turned
        if any(math.dist(poses[name][:3, 3], poses[turned[0]][:3, 3]) > 0.001 for name in turned):
            raise InputError(
                f"{frame!r} is a body frame with several optical ones, {', '.join(turned)}; "
                "choose with camera_frame in the configuration"
            )
        return turned[0] if turned else frame

    def likeliest_for(self, frame: str) -> str | None:
        """The optical frame that a driver may mean by one that tf cannot place."""
        known = [name for name in self.transforms.static_parents if "optical" in name.lower()]
        return None if frame in known else nearest_word(frame, known, 0.0)

    def suggestion(self, frame: str) -> str:
        if nearest := self.likeliest_for(frame):
            return f"; if it is {nearest!r}, set camera_frame to that in the configuration"
        return ""

    def refocused(self, frame: str, features: Features) -> Features:
        if (own := self.calibrations.get(frame)) is None:
            return features
        return replace(features, camera=features.camera.refocused(own.focal_scale))

    def mount_of(self, frame: str, fixed_frame: str) -> str:
        """The top of the static transforms above a frame, short of passing the fixed frame."""
        chain, parents = [frame], self.transforms.static_parents
        while (
            chain[-1] != fixed_frame and (parent := parents.get(chain[-1])) and parent not in chain
        ):
            chain.append(parent)
        return chain[-1]

    def declared(self, frame: str, fixed_frame: str, mount_frame: str) -> Calibration:
        """What `pose` goes by, as a calibration."""
        if own := self.calibrations.get(frame):
            return own
        parent = frame_name(mount_frame) or self.mount_of(self.optical_of(frame), fixed_frame)
        return Calibration(parent, self.transforms.lookup(parent, self.optical_of(frame), 0))

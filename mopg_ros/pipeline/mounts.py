"""Where each camera is: by tf, or by a calibration file that takes the place of its mount."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Protocol

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.calibration_file import Calibration
from mopg_ros.io.messages.fields import frame_name
from mopg_ros.values import Features


class Transforms(Protocol):
    """Answers as a `TransformTree` does."""

    def lookup(self, target: str, source: str, stamp: int) -> Array: ...

    def static_parent(self, frame: str) -> str | None: ...


class Mounts:
    def __init__(self, transforms: Transforms, calibrations: Mapping[str, Calibration]) -> None:
        self._transforms, self.calibrations = transforms, dict(calibrations)

    @property
    def covariances(self) -> dict[str, Array]:
        """What the calibrations leave in doubt, as `Estimator.recalibrate` takes it."""
        return {frame: np.diag(own.sigmas**2) for frame, own in self.calibrations.items()}

    def pose(self, fixed_frame: str, frame: str, stamp: int) -> Array:
        """T_fixed_camera when an image with that stamp was exposed."""
        if (own := self.calibrations.get(frame)) is None:
            return self._transforms.lookup(fixed_frame, frame, stamp)
        exposed = stamp and max(stamp - round(own.time_offset * NANOSECONDS), 1)
        return np.asarray(
            self._transforms.lookup(fixed_frame, own.parent_frame, exposed) @ own.T_parent_camera
        )

    def refocused(self, frame: str, features: Features) -> Features:
        if (own := self.calibrations.get(frame)) is None or own.focal_scale == 1:
            return features
        matrix = features.camera.matrix * [own.focal_scale, own.focal_scale, 1]
        return replace(features, camera=replace(features.camera, matrix=matrix))

    def mount_of(self, frame: str, fixed_frame: str) -> str:
        """The top of the static transforms above a frame, short of passing the fixed frame."""
        chain = [frame]
        while (
            chain[-1] != fixed_frame
            and (parent := self._transforms.static_parent(chain[-1]))
            and parent not in chain
        ):
            chain.append(parent)
        return chain[-1]

    def declared(self, frame: str, fixed_frame: str, mount_frame: str) -> Calibration:
        """What `pose` goes by, as a calibration."""
        if own := self.calibrations.get(frame):
            return own
        parent = frame_name(mount_frame) or self.mount_of(frame, fixed_frame)
        return Calibration(parent, self._transforms.lookup(parent, frame, 0))

"""Where each camera is: by tf, or by a calibration file that takes the place of its mount."""

import math
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

import numpy as np

from mopg_ros._common import Array, InputError, nearest_word, remember
from mopg_ros.geometry.transform_audit import TransformAudit
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.calibration_file import Calibration
from mopg_ros.io.messages.fields import frame_name
from mopg_ros.values import MAX_CAMERAS, OFFSET, Features

_OPTICAL_AXES = np.array([[0, 0, 1], [-1, 0, 0], [0, -1, 0]])
_CAMERA_NAME = re.compile("cam|realsense|oak|zed|kinect|d4[0-9][0-9]")
_SHORTEST_GAP, _SWERVE = NANOSECONDS // 25, NANOSECONDS // 2
NO_STATIC_TF = (
    "there is nothing on /tf_static, where a camera's frames usually are. It is sent only once, "
    "so of a split bag only the first file has it: give the bag's whole folder"
)


def how_to_link(camera_root: str, robot_root: str) -> str:
    return (
        f"nothing links the camera's frames, under {camera_root!r}, to the robot's, under "
        f"{robot_root!r}: record a bag and run `mopg calibrate`, which finds that link"
    )


class Transforms(Protocol):
    """Answers as a `TransformTree` does."""

    def lookup(self, target: str, source: str, stamp: int) -> Array: ...

    @property
    def static_parents(self) -> Mapping[str, str]: ...


class Mounts:
    def __init__(
        self,
        transforms: Transforms,
        calibrations: Mapping[str, Calibration],
        audit: TransformAudit | None = None,
    ) -> None:
        self.transforms, self.calibrations = transforms, dict(calibrations)
        self.audit = audit or TransformAudit()
        self._optical: dict[str, tuple[int, str]] = {}
        """By frame: how many static transforms there were when it was sought, and the result."""

    @property
    def covariances(self) -> dict[str, Array]:
        """What the calibrations leave in doubt, as `Estimator.recalibrate` takes it."""
        return {frame: np.diag(own.sigmas**2) for frame, own in self.calibrations.items()}

    def pose(self, fixed_frame: str, frame: str, stamp: int) -> Array:
        """T_fixed_camera when an image with that stamp was exposed."""
        own, anchor = self.calibrations.get(frame), self._anchor_of(frame)
        if conflict := self.audit.conflict_between(fixed_frame, anchor, stamp):
            raise InputError(conflict)
        if own is None:
            return self.transforms.lookup(fixed_frame, anchor, stamp)
        exposed = stamp and max(stamp - round(own.time_offset * NANOSECONDS), 1)
        return np.asarray(
            self.transforms.lookup(fixed_frame, own.parent_frame, exposed) @ own.T_parent_camera
        )

    def slack(self, fixed_frame: str, frame: str, stamp: int) -> tuple[float, float]:
        """The sigmas, in radians and metres, that interpolating adds to that pose.

        A path strays from its chord by a t (1 - t) / 2, in units of the gap. The acceleration a is
        taken to be one that would change the chord's speed by itself within `_SWERVE`.
        """
        start, end = self.audit.gap_round(fixed_frame, self._anchor_of(frame), stamp)
        if end - start > _SHORTEST_GAP:
            with suppress(InputError):
                chord = np.linalg.solve(*(self.pose(fixed_frame, frame, t) for t in (start, end)))
                along = (stamp - start) / (end - start)
                share = along * (1 - along) * min((end - start) / _SWERVE / 2, 1)
                angle = math.acos(np.clip((np.trace(chord) - 2) / 2, -1, 1))
                return share * angle, share * math.hypot(*chord[:3, 3])
        return 0.0, 0.0

    def is_measured_in(self, fixed_frame: str, frame: str) -> bool:
        """Whether a calibration gives all of a camera's pose there, with sigmas and no joint."""
        own = self.calibrations.get(frame)
        if own is None or not own.sigmas[:OFFSET].all():
            return False
        return self.mount_of(own.parent_frame, "") == self.mount_of(fixed_frame, "")

    def _anchor_of(self, frame: str) -> str:
        own = self.calibrations.get(frame)
        return own.parent_frame if own else self.optical_of(frame)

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

    def suggestion(self, frame: str, fixed_frame: str = "") -> str:
        """What to do about a frame that tf cannot place, as the end of a sentence."""
        root, other = (self.audit.ancestry(name)[-1] for name in (frame, fixed_frame))
        if self.audit.knows(frame):
            unlinked = root != other and self.audit.knows(fixed_frame)
            return f"; {how_to_link(root, other)}" * unlinked
        if nearest := self.likeliest_for(frame):
            return f"; if it is {nearest!r}, set camera_frame to that in the configuration"
        return "" if self.transforms.static_parents else f"; {NO_STATIC_TF}"

    def optical_frames_round(self, frame: str) -> Array:
        """(N, 3) the places in a frame of the optical frames that are fixed to it."""
        top, parents = self.mount_of(frame, ""), self.transforms.static_parents
        names = [n for n in parents if "optical" in n.lower() and self.mount_of(n, "") == top]
        return np.reshape(
            [self.transforms.lookup(frame, name, 0)[:3, 3] for name in names], (-1, 3)
        )

    def settable_link(self, frame: str, calibration: Calibration) -> tuple[str, str, Array]:
        """The parent, the child and the pose of the one transform by which a user can give a camera
        that calibration. The child is the root of the driver's frames, since the driver publishes
        all below that itself."""
        optical, mount, parents = (
            self.optical_of(frame),
            calibration.parent_frame,
            self.transforms.static_parents,
        )
        chain = self.audit.ancestry(optical)
        if optical == mount or len(chain) == 1:
            return mount, optical, calibration.T_parent_camera
        if mount not in chain:
            root = self.mount_of(optical, "")
            parent, T_parent_mount = mount, np.eye(4)
        else:
            family, root = re.split("[_/-]", optical)[0], optical
            for name in chain[1 : chain.index(mount)]:
                if not (name.startswith(family) or _CAMERA_NAME.search(name.lower())):
                    break
                root = name
            parent = parents.get(root, mount)
            T_parent_mount = self.transforms.lookup(parent, mount, 0)
        T_optical_root = self.transforms.lookup(optical, root, 0)
        return parent, root, T_parent_mount @ calibration.T_parent_camera @ T_optical_root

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

"""The second camera of a stereo pair, whose CameraInfo has the baseline in P's last column.

The image pipeline has both cameras name the first one's frame, so that P holds as it stands.
Some drivers name the second camera's own frame instead, and then tf already holds the baseline.
"""

import re

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.io.messages.camera_info import read_camera
from mopg_ros.io.messages.fields import Message, frame_of

SECOND = "/second"
_MAX_BASELINE = 5.0
# The share of the baseline within which a frame is the other camera's.
_SAME_PLACE = 0.15
_REMEDY = (
    "set stereo_frame to own if {!r} is this camera's frame, or to first if it is that of the "
    "pair's other camera"
)
_NAMES = re.compile("(?P<first>left|infra1|cam0)|right|infra2|cam1")


def is_second_camera(info: Message) -> bool:
    return bool(np.any(info.p[3::4]))


def camera_name(frame: str, info: Message) -> str:
    """What tells a camera from all others, although a pair may share one frame."""
    return frame + SECOND if is_second_camera(info) else frame


def names_first_camera(frame: str, info: Message, others: Array, is_shared: bool) -> bool:
    """Whether a second camera's images, stamped with `frame`, are in the first camera's frame.

    `others` (N, 3) are the places in that frame of the optical frames that are fixed to it. The
    pair's other camera is a baseline to one side if so, and to the other side if not. A frame that
    `is_shared` with a camera without a baseline is that one's.
    """
    baseline = second_camera_pose(info)[:3, 3]
    near = _SAME_PLACE * np.linalg.norm(baseline)
    first, own = (
        bool((np.linalg.norm(others - s * baseline, axis=1) < near).any()) for s in (1, -1)
    )
    if baseline[0] < 0:
        # An OAK's left camera has that by right. A RealSense's driver may have the sign wrong,
        # which turns what tf says into its opposite.
        if own and not (first or is_shared or "infra" in frame.lower()):
            return False
        raise InputError(
            f"CameraInfo's P has a positive Tx, which puts this camera {-1e3 * baseline[0]:.0f} mm "
            f"left of the pair's first, or has the wrong sign: {_REMEDY.format(frame)}"
        )
    if is_shared:
        return True
    if first != own:
        return first
    if frame_of(info) not in ("", frame):
        return False
    if named := _NAMES.search(frame.lower()):
        return bool(named["first"])
    raise InputError(
        f"CameraInfo's P has a baseline of {1e3 * np.linalg.norm(baseline):.0f} mm, and neither tf "
        f"nor its name tells whose frame it names: {_REMEDY.format(frame)}"
    )


def second_camera_pose(info: Message) -> Array:
    """T_first_second, from the second's optical frame to the rectified frame of the first."""
    pose, projection = np.eye(4), np.reshape(info.p, (3, 4))
    pose[:3, :3] = read_camera(info, rectified=True).rectification
    pose[:3, 3] = -np.linalg.solve(np.triu(projection[:, :3]), projection[:, 3])
    baseline = np.linalg.norm(pose[:3, 3])
    if not baseline <= _MAX_BASELINE:
        raise InputError(
            f"CameraInfo's P implies a stereo baseline of {baseline:.3g} m; "
            "Tx must be -fx times the baseline in metres"
        )
    return pose

"""The second camera of a stereo pair, whose CameraInfo has the baseline in P's last column.

The image pipeline has both cameras name the first one's frame, so that P holds as it stands.
Some drivers name the second camera's own frame instead, and then tf already holds the baseline.
"""

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.io.messages.camera_info import read_camera
from mopg_ros.io.messages.fields import Message, frame_of

SECOND = "/second"
_MAX_BASELINE = 5.0


def is_second_camera(info: Message) -> bool:
    return bool(np.any(info.p[3::4]))


def camera_name(frame: str, info: Message) -> str:
    """What tells a camera from all others, although a pair may share one frame."""
    return frame + SECOND if is_second_camera(info) else frame


def names_first_camera(frame: str, info: Message, stereo_frame: str) -> bool:
    """Whether a second camera's images, stamped with `frame`, are in the first camera's frame."""
    if stereo_frame != "auto":
        return stereo_frame == "first"
    return "right" not in frame.lower() and frame_of(info) in ("", frame)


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

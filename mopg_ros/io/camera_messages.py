"""sensor_msgs/CameraInfo to and from `Camera`."""

import numpy as np

from mopg_ros._common import InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.messages import Fields, Message


def read_camera(info: Message, rectified: bool) -> Camera:
    """The calibration of the pixels as delivered: P and R if rectified, otherwise K and D."""
    matrix = np.array(np.reshape(info.p, (3, 4))[:, :3] if rectified else info.k, float)
    if not matrix.any():
        unset = "P" if rectified else "K"
        raise InputError(f"camera is not calibrated: CameraInfo's {unset} is all zeros")
    roi = info.roi
    binning = np.maximum([info.binning_x, info.binning_y], 1)
    width, height = ([roi.width or info.width, roi.height or info.height] // binning).tolist()
    # A binned pixel's centre lies in the middle of the pixels that it covers.
    first_centre = np.array([roi.x_offset, roi.y_offset]) + (binning - 1) / 2
    matrix = matrix.reshape(3, 3)
    matrix[:2, 2] -= first_centre
    matrix[:2] /= binning[:, None]
    if not rectified:
        return Camera(matrix, width, height, np.array(info.d), info.distortion_model or "plumb_bob")
    rectification = np.array(info.r) if np.any(info.r) else np.eye(3)
    return Camera(matrix, width, height, rectification=rectification)


def camera_info_fields(camera: Camera, header: Fields) -> Fields:
    """A CameraInfo that `read_camera` reads back as this camera."""
    return {
        "header": header,
        "width": camera.width,
        "height": camera.height,
        "distortion_model": camera.model,
        "d": camera.distortion,
        "k": camera.matrix,
        "r": camera.rectification,
        "p": np.column_stack([camera.matrix, np.zeros(3)]),
    }

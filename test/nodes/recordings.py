"""The demo's photos as a bag."""

import cv2
import numpy as np

from mopg_ros.demo.scene import CAMERA
from test.bags import OPTICAL, START, camera_rows, tf_row, write_bag

PERIOD = 5 * 10**8


def write_photo_bag(path, photos):
    """/camera/image_raw and its CameraInfo, from a camera that is bolted to a moving wrist."""
    rows = [tf_row(START, "wrist", OPTICAL, np.eye(4), "/tf_static")]
    for index, photo in enumerate(photos):
        stamp, gray = START + index * PERIOD, cv2.cvtColor(photo.rgb, cv2.COLOR_RGB2GRAY)
        rows += [tf_row(stamp, "odom", "wrist", photo.T_world_camera)]
        rows += camera_rows(stamp, gray, CAMERA)
    return write_bag(path, rows)

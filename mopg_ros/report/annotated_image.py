"""An image with what the detector found in it, for people to look at."""

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.io.messages.fields import Fields
from mopg_ros.io.messages.images import image_fields

_MOST_CIRCLES = 2000
_WITH_DEPTH, _WITHOUT_DEPTH, _REGION = (60, 230, 80), (255, 205, 25), (50, 205, 255)


def annotated_fields(gray: Array, features: Fields) -> Fields:
    """A sensor_msgs/Image of the keypoints and searched regions in `features_fields`."""
    # Dimmed, so that the marks show on white packaging too.
    rgb = cv2.cvtColor(gray // 2, cv2.COLOR_GRAY2RGB)
    count = len(features["sizes"])
    largest = np.argsort(features["sizes"])[-_MOST_CIRCLES:]
    circles = np.rint(np.column_stack([features["pixels"], features["sizes"] / 2])).astype(int)
    has_depth = np.isfinite(features.get("depths", np.full(count, np.nan)))
    for (x, y, radius), deep in zip(circles[largest].tolist(), has_depth[largest], strict=True):
        cv2.circle(rgb, (x, y), radius, _WITH_DEPTH if deep else _WITHOUT_DEPTH)
    for region in features.get("searched", ()):
        cv2.rectangle(rgb, region.tolist(), _REGION, 2)
    font, white = cv2.FONT_HERSHEY_SIMPLEX, (255, 255, 255)
    cv2.putText(rgb, f"{count} keypoints", (8, 24), font, 0.7, white, 2, cv2.LINE_AA)
    return image_fields(rgb, "rgb8", features["header"])

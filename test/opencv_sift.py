"""OpenCV's SIFT as the oracle for ours."""

import cv2
import numpy as np
from scipy.spatial import KDTree

from mopg_ros.vision.sift import Found


def opencv_sift(gray, effort):
    detector = cv2.SIFT_create(effort.keypoints, 3, effort.contrast, 10, 1.6, cv2.CV_8U)
    return detector.detectAndCompute(gray, None)


def in_our_layout(keypoints, descriptors):
    # OpenCV doubles the image about pixel corners but halves coordinates about pixel centres.
    rows = [(*np.subtract(k.pt, 0.25), k.size, np.radians(k.angle), k.response) for k in keypoints]
    return Found(np.array(rows), descriptors)


def agreement(ours, theirs):
    """The share of their keypoints that we have too, to half a pixel, a tenth of the size and 10°;
    and the cosine between the descriptors of each such pair."""

    def places(found):
        x, y, size, angle, _ = found.keypoints.T
        return np.column_stack([x, y, 5 * np.log(size), 3 * np.cos(angle), 3 * np.sin(angle)])

    gaps, nearest = KDTree(places(ours)).query(places(theirs))
    shared = gaps < 0.5
    a, b = ours.descriptors[nearest[shared]].astype(float), theirs.descriptors[shared].astype(float)
    return shared.mean(), (a * b).sum(axis=1) / np.sqrt((a * a).sum(axis=1) * (b * b).sum(axis=1))

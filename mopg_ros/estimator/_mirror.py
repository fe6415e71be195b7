"""Whether an image, or one object in it, is mirrored. Symmetric print would still give a pose."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.detection import Detection, ImageSearch, compete
from mopg_ros.values import DESCRIPTOR_LENGTH, Features

# How many times more matches the mirror image must have, for a camera and for one object.
MIRRORED_CAMERA, MIRRORED_OBJECT = 2.5, 1.3


def mirrored(features: Features, rows: Array | slice = slice(None)) -> Features:
    """Those that SIFT would find for some rows in the mirror image, without depths or a picture.

    A descriptor is 4 x 4 cells of 8 directions in its keypoint's frame, which a mirror flips
    across that frame's x axis.
    """
    assert features.descriptors is not None
    cells = features.descriptors[rows].reshape(-1, 4, 4, 8)[:, ::-1][..., -np.arange(8)]
    pixels = features.pixels[rows] * [-1, 1] + [features.camera.width - 1, 0]
    angles = (math.pi - features.angles[rows]) % math.tau
    descriptors = cells.reshape(-1, DESCRIPTOR_LENGTH)
    return Features(features.camera, pixels, features.sizes[rows], angles, descriptors)


def fits_better_mirrored(found: list[Detection], flipped: ImageSearch, factor: float) -> bool:
    """Given an image's objects, and the search of its `mirrored` features."""
    most = max(len(each.leader.inliers) for each in found)
    rivals = compete(flipped.hypotheses([]), flipped)
    if not most:
        # Only its shape has shown it, so less will do; but a neighbour's print says nothing.
        known = found[0].leader.known
        return any(r.existence.beyond_doubt and r.leader.known is known for r in rivals)
    return any(r.existence.plain and len(r.leader.inliers) > factor * most for r in rivals)

"""Our SIFT beside OpenCV's on real photographs, each on one core."""

from functools import partial

import numpy as np

from benchmarks.datasets import scenes_of
from benchmarks.options import Options
from benchmarks.tables import Target, print_table
from benchmarks.timing import timed
from mopg_ros.io.scene import read_scene
from mopg_ros.vision.detector import DetectorSettings, limit_threads
from mopg_ros.vision.sift import Effort, rehearse_sift, search
from test.opencv_sift import agreement, in_our_layout, opencv_sift


def run(_: Options) -> list[Target]:
    usual, rows = DetectorSettings(), []
    effort = Effort(usual.contrast_threshold, usual.max_keypoints, usual.max_megapixels)
    limit_threads(1)
    rehearse_sift()
    for dataset in ("ycbv", "icbin", "graspnet", "hope"):
        gray = read_scene(scenes_of(dataset)[0])[0].gray
        own_time, ours = timed(partial(search, gray, effort))
        peer_time, theirs = timed(partial(opencv_sift, gray, effort))
        shared, cosines = agreement(ours, in_our_layout(*theirs))
        counts = len(ours.keypoints), len(theirs[0])
        rows.append((dataset, own_time, peer_time / own_time, *counts, shared, np.median(cosines)))
    limit_threads(usual.threads)
    print_table(("", "ms", "OpenCV's over ours", "keypoints", "its", "shared", "cosine"), rows)
    return [Target(f"{name}: times OpenCV's speed", ratio, ">=", 4) for name, _, ratio, *_ in rows]

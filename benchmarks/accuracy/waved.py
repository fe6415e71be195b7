"""A real video of a box that is waved about by hand. It has no true poses."""

from collections.abc import Iterator
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from benchmarks.datasets import folder_of
from benchmarks.footage import detect_for
from benchmarks.options import Options
from benchmarks.scoring import Claim, Truth, heaviest_pose, score
from benchmarks.tables import Target, print_table
from mopg_ros.estimator import Estimator, ObjectEstimate, ObjectModel
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.images import read_rgb
from mopg_ros.vision.carton import carton_mesh, straighten
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.from_mesh import model_from_mesh

FOCAL, _SIZE = 720, (0.258, 0.189, 0.075)
# Model-labelled pixels of the first photograph.
_CORNERS = {
    "top": [(318, 83), (549, 205), (339, 319), (118, 175)],
    "front": [(118, 175), (339, 319), (350, 415), (129, 257)],
    "right": [(339, 319), (549, 205), (551, 296), (350, 415)],
}


def run(options: Options) -> list[Target]:
    rows, said = [], []
    for focal in (FOCAL, 2 * FOCAL):
        estimator, clip = Estimator([model()], options.settings), video()
        frames = list(_follow(estimator, clip, focal))
        delay = round(options.settings.grasp_delay * clip.get(cv2.CAP_PROP_FPS))
        gone = sum(map(_has_gone, frames, frames[delay:]))
        flags = sum(any(found.grasp.feasible for found in objects) for objects in frames)
        ids = len({found.id for objects in frames for found in objects})
        rows.append(
            (f"focal length {focal} px", len(frames), sum(map(bool, frames)), ids, flags, gone)
        )
        said += [check.notice for check in estimator.camera_checks() if check.problem]
    print_table(("", "frames", "followed", "ids", "flags", "whose box has gone"), rows)
    print(*said, "", sep="\n")
    _, count, followed, ids, _, gone = rows[0]
    return [
        Target("frames followed", followed, ">=", count),
        Target("ids", ids, "<=", 1),
        Target("frames with a flag whose box has gone", gone / count, "<=", 0.03),
    ]


@cache
def model() -> ObjectModel:
    photo = read_rgb(folder_of("biscuits") / "photo1.JPG")
    faces = {face: straighten(photo, corners, face, _SIZE) for face, corners in _CORNERS.items()}
    return model_from_mesh(carton_mesh(_SIZE, faces), "biscuits")


def video_file() -> Path:
    return folder_of("biscuits") / "waved.mp4"


def video() -> cv2.VideoCapture:
    return cv2.VideoCapture(str(video_file()))


def _follow(
    estimator: Estimator, clip: cv2.VideoCapture, focal: float
) -> Iterator[list[ObjectEstimate]]:
    detector, number = Detector(), 0
    while (read := clip.read())[0]:
        gray, stamp = (
            cv2.cvtColor(read[1], cv2.COLOR_BGR2GRAY),
            number / clip.get(cv2.CAP_PROP_FPS),
        )
        y, x = (np.array(gray.shape) - 1) / 2
        camera = Camera(np.array([[focal, 0, x], [0, focal, y], [0, 0, 1]]), *gray.shape[::-1])
        features, number = (
            detect_for(estimator, detector, gray, camera, stamp),
            number + 1,
        )
        yield [found for found in estimator.update(features, stamp) if found.reported]


def _has_gone(now: list[ObjectEstimate], later: list[ObjectEstimate]) -> bool:
    """By our own later pose."""
    truths = [Truth.of(model(), heaviest_pose(found.mixture)) for found in later]
    return any(o.flag and not o.grasp_holds for o in score(map(Claim.of, now), truths))

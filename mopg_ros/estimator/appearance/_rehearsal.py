"""A made-up ball before a wall, which takes this stage's kernels through their paces."""

from dataclasses import replace

import numpy as np

from mopg_ros.estimator.appearance._candidate import Candidate, guess
from mopg_ros.estimator.appearance._claims import Claims
from mopg_ros.estimator.appearance.cues import blemishes_in, differences_in
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.matching import Catalog, KnownModel
from mopg_ros.estimator.modalities import Canvas, DenseAligner
from mopg_ros.estimator.recognition import NO_GROUND, rehearse_recognition
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.sphere import even_directions
from mopg_ros.geometry.vectors import NO_TURN
from mopg_ros.values import KEYPOINT, ObjectModel, Picture, ScaledPose, Surface

_RADIUS, _RANGE, _PIXELS, _UP = 0.05, 0.5, 32, (0.0, 0.0, 1.0)


def rehearse_appearance() -> tuple[KnownModel, ScaledPose, Canvas]:
    """Returns the ball, its pose and its picture."""
    normals = even_directions(60)
    surface = Surface(_RADIUS * normals, normals, np.zeros((len(normals), 4)), _RADIUS / 2)
    bounds = np.outer([-_RADIUS, _RADIUS], np.ones(3))
    known = Catalog([ObjectModel.plain("ball", bounds, surface)]).by_name["ball"]
    wall = np.ones((_PIXELS, _PIXELS), np.uint8)
    picture = Picture((0, 0, _PIXELS, _PIXELS), wall, wall * _RANGE)
    canvas = Canvas(picture, Camera.centred(2 * _PIXELS, _PIXELS, _PIXELS), DepthModel())
    aligner = DenseAligner(canvas, np.zeros(0, KEYPOINT), EstimatorSettings())
    pose = NO_TURN, (0.0, 0.0, _RANGE), 1.0
    start = replace(guess(known, pose), proposed=pose, stance=(_UP, _RANGE, _UP))
    alignment, claims = replace(aligner.align(start, 0.0), in_colour=True), Claims(canvas)
    claims.add(alignment, 1)
    ground = NO_GROUND._replace(planes=np.array([[0, 0, -1.0, _RANGE]]), widths=np.ones(1))
    Candidate.of([(0.0, alignment)], None, claims, ground).stands_at(known, pose)
    differences_in(alignment)
    blemishes_in(alignment)
    known.collisions(pose[:2], np.zeros((0, 8)))
    rehearse_recognition(known, canvas, aligner.sensor_for(known))
    return known, pose, canvas

"""What all cues have in common: at a pose, each gives rows for the pose's quadratic form."""

from dataclasses import dataclass
from typing import NamedTuple, Protocol

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.detection import ROW, SCALE_AGAINST_DEPTH, Hypothesis, rows_at
from mopg_ros.estimator.modalities import _tuning as tuning
from mopg_ros.estimator.modalities._canvas import Layer
from mopg_ros.estimator.modalities._contour import compare_lines
from mopg_ros.estimator.modalities._patches import compare_patches
from mopg_ros.estimator.modalities._priors import proposal_rows, stance_rows
from mopg_ros.estimator.modalities._sensor import Sensor
from mopg_ros.estimator.modalities._surfels import SurfelLevel
from mopg_ros.estimator.modalities._visibility import Visibility
from mopg_ros.geometry.vectors import ORIGIN
from mopg_ros.values import ScaledPose

_NO_ROWS = np.zeros(0, ROW)


class Prediction(NamedTuple):
    """A model at one pose and level of detail, with the picture at that level."""

    hypothesis: Hypothesis
    pose: ScaledPose
    surfels: SurfelLevel
    visibility: Visibility
    layer: Layer
    sensor: Sensor
    slack: float
    """Metres by which the pose may still be off."""
    stray: float
    """Metres by which the texture may be off against the surface."""


class Comparison(NamedTuple):
    rows: Array
    """ROW records: whitened residuals with their slopes."""
    cues: Array
    """A record for each thing compared, from which the odds of the pose are worked out."""
    scale_precision: float | None = None
    """Of the model's apparent scale, if these rows call for one."""


class Modality(Protocol):
    def compare(self, prediction: Prediction) -> Comparison: ...


@dataclass(frozen=True)
class KeypointModality:
    """The hypothesis's matches. Its cues are those matches."""

    keypoints: Array
    focal: float

    def compare(self, prediction: Prediction) -> Comparison:
        inliers, known = prediction.hypothesis.inliers, prediction.hypothesis.known
        pixels = prediction.stray / max(prediction.pose[1][2], known.radius) * self.focal
        vagueness = 1 + (pixels / tuning.TEXTURE_ERROR) ** 2
        given = inliers, self.keypoints, known.features
        rows, precision = rows_at(prediction.pose, *given, vagueness, ORIGIN, 0.0)
        return Comparison(rows, inliers, precision)


class SurfaceModality:
    """Texture and depth, in one pass since depth says which texture is hidden. Its cues are PATCH
    records."""

    def compare(self, prediction: Prediction) -> Comparison:
        _, pose, surfels, visibility, layer, sensor, slack, stray = prediction
        patches, rows = compare_patches(pose, surfels, visibility, layer, sensor, slack, stray)
        has_depth = layer.depth.size > 1 and patches["on"].any()
        return Comparison(rows, patches, SCALE_AGAINST_DEPTH**-2 if has_depth else None)


@dataclass(frozen=True)
class EdgeModality:
    """The outline, or the creases within it. Its cues are EDGE records."""

    is_outline: bool

    def compare(self, prediction: Prediction) -> Comparison:
        _, _, surfels, visibility, layer, sensor, slack, _ = prediction
        spacing = surfels.spacing
        edges, rows = compare_lines(visibility, self.is_outline, spacing, layer, sensor, slack)
        return Comparison(rows, edges)


class ProposalModality:
    """Another estimator's pose, as a rough measurement. It has no cues."""

    def compare(self, prediction: Prediction) -> Comparison:
        proposed, radius = prediction.hypothesis.proposed, prediction.hypothesis.known.radius
        if proposed is None:
            return Comparison(_NO_ROWS, _NO_ROWS)
        rows = proposal_rows(prediction.pose, proposed, radius, tuning.PROPOSAL_ERRORS)
        return Comparison(rows, _NO_ROWS)


class StanceModality:
    """The ground under a low part. It has no cues."""

    def compare(self, prediction: Prediction) -> Comparison:
        stance = prediction.hypothesis.stance
        return Comparison(stance_rows(prediction.pose, *stance) if stance else _NO_ROWS, _NO_ROWS)

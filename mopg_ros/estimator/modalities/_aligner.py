"""Fitting one hypothesis to the picture, and what the picture then says of it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.detection import Hypothesis, carry, step
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import _tuning as tuning
from mopg_ros.estimator.modalities._canvas import NO_DEPTH, Canvas, Layer
from mopg_ros.estimator.modalities._modality import (
    EdgeModality,
    KeypointModality,
    Modality,
    Prediction,
    ProposalModality,
    StanceModality,
    SurfaceModality,
)
from mopg_ros.estimator.modalities._priors import restraint_axes, restraint_rows
from mopg_ros.estimator.modalities._sensor import Sensor
from mopg_ros.estimator.modalities._surfels import (
    SurfelLevel,
    is_grey_scan,
    is_mostly_plain,
    spacing_of,
    surfels_of,
)
from mopg_ros.estimator.modalities._visibility import visibility_of
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry.poses import angle_between
from mopg_ros.geometry.vectors import as_vector, middle_and_spread, put
from mopg_ros.values import Patch, ScaledPose, joined


@dataclass(eq=False)
class Alignment:
    hypothesis: Hypothesis
    """At the fitted pose."""
    patches: Array
    edges: Array
    creases: Array
    side: float
    """The angle that a patch subtends."""
    in_colour: bool
    is_settled: bool
    """Whether its last step was too short to see."""
    prediction: Prediction
    """The last that was compared."""
    canvas: Canvas

    @property
    def cropped(self) -> float:
        """The share of its outline that is beyond the picture."""
        return 1 - len(self.edges) / max(len(self.prediction.visibility.rim), 1)


class DenseAligner:
    """Compares hypotheses with one image."""

    def __init__(self, canvas: Canvas, keypoints: Array, settings: EstimatorSettings) -> None:
        self.canvas, self._settings = canvas, settings
        self.depth_noise = canvas.depth_model.sigma or settings.depth_noise
        self._modalities: dict[str, Modality] = {
            "keypoints": KeypointModality(keypoints, canvas.lens.fx),
            "surface": SurfaceModality(),
            "outline": EdgeModality(is_outline=True),
            "creases": EdgeModality(is_outline=False),
            "proposal": ProposalModality(),
            "stance": StanceModality(),
        }

    def sensor_for(self, known: KnownModel) -> Sensor:
        surface_error = math.hypot(
            tuning.SURFACE_ERRORS[0], tuning.SURFACE_ERRORS[1] * known.radius
        )
        return Sensor(self.depth_noise, self.canvas.depth_model.edge_width, surface_error)

    def align(
        self, hypothesis: Hypothesis, slack: float, coarseness: float = 1.0, use_depth: bool = True
    ) -> Alignment:
        """From a pose that may be off by `slack` radii, ever more finely, until it settles at that
        multiple of the finest spacing."""
        known, pose = hypothesis.known, hypothesis.pose
        distance = max(pose[1][2], known.radius)
        for share in _narrowing(slack):
            level = min(max(math.sqrt(share / tuning.FINEST_SLACK), coarseness), tuning.COARSEST)
            surfels, layer = level_of_detail(known, distance, self.canvas, level)
            layer = layer if use_depth else layer._replace(depth=NO_DEPTH)
            stray = (strain := self._strain(known, pose)) * known.radius
            shown = surfels, visibility_of(pose, surfels), layer, self.sensor_for(known)
            prediction = Prediction(hypothesis, pose, *shown, share * known.radius, stray)
            found = {name: each.compare(prediction) for name, each in self._modalities.items()}
            restraint = restraint_rows(pose, known.radius, restraint_axes(known))
            rows = joined([*(each.rows for each in found.values()), restraint])
            *_, precision = filter(None, (each.scale_precision for each in found.values()))
            moved = step(pose, rows, precision)[0]
            pose = moved if math.dist(moved[1], pose[1]) < distance / 2 else pose
            seen = _seen_step(prediction.pose, pose, known.radius) / surfels.spacing
            if is_settled := not share and seen < tuning.SETTLED:
                break
        carry(rows, prediction.pose, pose)
        patches, edges, creases = (found[name].cues for name in ("surface", "outline", "creases"))
        if not (len(hypothesis.inliers) or layer.depth.size > 1) and is_mostly_plain(known):
            strain = math.hypot(strain, tuning.OUTLINE_STRAIN)
        fitted = replace(hypothesis, pose=pose, fit=(pose, rows, precision), strain=strain)
        fitted.waviness = _waviness(patches, self.depth_noise)
        fitted.patch = max(fitted.patch, _fitting_patch(patches), key=lambda patch: patch[1])
        side = tuning.PATCH_SIDE * surfels.spacing / distance
        compared = patches, edges, creases, side, not _is_grey(known, self.canvas)
        return Alignment(fitted, *compared, is_settled, prediction, self.canvas)

    def _strain(self, known: KnownModel, pose: ScaledPose) -> float:
        """Texture whose size is off against depth is taken to be off as much in its shape."""
        settings = self._settings
        usual = known.model.scale_sigma(
            math.hypot(settings.model_scale_error, settings.focal_error, settings.depth_bias)
        )
        return min(math.sqrt(max((pose[2] - 1) ** 2 - usual**2, 0.0)), tuning.MOST_STRAIN)


def level_of_detail(
    known: KnownModel, distance: float, canvas: Canvas, coarseness: float = 1.0
) -> tuple[SurfelLevel, Layer]:
    """A model and a picture at that multiple of the finest spacing which the picture resolves."""
    finest = spacing_of(known, tuning.PIXELS_PER_POINT * distance / canvas.lens.fx)
    surfels = surfels_of(known, coarseness * finest, grey := _is_grey(known, canvas))
    return surfels, canvas.layer(surfels.spacing / distance, grey)


def _is_grey(known: KnownModel, canvas: Canvas) -> bool:
    return is_grey_scan(known) or not canvas.has_colour


def _narrowing(slack: float) -> Iterator[float]:
    """The slack of each step."""
    while slack > tuning.FINEST_SLACK:
        yield slack
        slack *= tuning.NARROWING
    yield from [0.0] * tuning.MOST_FINE_STEPS


def _seen_step(before: ScaledPose, after: ScaledPose, radius: float) -> float:
    """About how far a surface has moved across the line of sight, in metres."""
    distance = math.hypot(*before[1])
    along = math.hypot(*after[1]) - distance
    across = math.sqrt(max(math.dist(before[1], after[1]) ** 2 - along**2, 0.0))
    return across + radius * (abs(along) / distance + angle_between(before[0], after[0]) / 2)


@kernel
def _waviness(patches: Array, noise: float) -> float:
    """Metres: how much of the depth's misfit its noise and its smear do not account for."""
    excess, area = 0.0, 1.0
    for patch in patches:
        weight = patch.area * (patch.on > 0.5)
        excess += weight * (patch.gap**2 - (noise * patch.spot[2] ** 2) ** 2 / tuning.AVERAGED)
        area += weight
    return math.sqrt(max(excess, 0.0) / area)


@kernel
def _fitting_patch(patches: Array) -> Patch:
    levers, count = np.empty((len(patches), 3)), 0
    for patch in patches:
        put(levers[count], as_vector(patch.lever))
        count += patch.on > 0.5 or patch.correlation > 0.7
    return middle_and_spread(levers[:count])

"""The colours and depths that a picture has at an object's points, to set against a later one's."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.following import _tuning as tuning
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import (
    LEAST_FACING,
    Canvas,
    Layer,
    colour_at,
    depth_at,
    level_of_detail,
    shows,
    visibility_of,
)
from mopg_ros.geometry.matrices import apply, rotation_matrix
from mopg_ros.geometry.vectors import add, vector_at
from mopg_ros.values import ScaledPose, record_type

_SAMPLE = record_type(
    [
        ("colour", float, 3),  # NaN beyond the picture
        ("slope", float),  # of the colour, in levels a radian
        ("gap", float),  # metres by which the depth lies behind the point; NaN in a hole
    ]
)


class Imprint(NamedTuple):
    levers: Array
    """(N, 3) from the object's centre: the points of its outline, and then the others in view."""
    outline: int
    """How many are the outline's."""
    angle: float
    """Radians between them."""
    samples: Array

    @classmethod
    def of(cls, known: KnownModel, pose: ScaledPose, canvas: Canvas) -> "Imprint":
        distance = max(pose[1][2], known.radius)
        surfels = level_of_detail(known, distance, canvas, tuning.COARSENESS)[0]
        shown, angle = visibility_of(pose, surfels), surfels.spacing / distance
        levers = np.vstack([shown.rim["lever"], surfels.points[shown.spots[:, 3] > LEAST_FACING]])
        samples = _sampled(levers, pose, canvas.layer(angle, grey=False))
        return cls(levers, len(shown.rim), angle, samples)

    def is_repeated(self, pose: ScaledPose, canvas: Canvas) -> bool:
        """Whether another picture has the same at that pose, but for its exposure."""
        samples, on_outline, on_surface = self._compared(pose, canvas)
        # Single readings flicker, most of all at an edge, so only their median counts.
        rises = samples["gap"] - self.samples["gap"]
        half = np.count_nonzero(np.isfinite(rises)) / 2
        return bool(
            np.count_nonzero(on_outline) < tuning.ODD_OUTLINE * len(on_outline)
            and np.count_nonzero(on_surface) < tuning.ODD_SURFACE * len(on_surface)
            and max(np.count_nonzero(s * rises > tuning.RISE) for s in (-1, 1)) <= half
        )

    def is_marked(self, pose: ScaledPose, canvas: Canvas) -> bool:
        """Whether even a small part of its surface looks otherwise in another picture."""
        return bool(np.count_nonzero(self._compared(pose, canvas)[2]) >= tuning.MARK)

    def _compared(self, pose: ScaledPose, canvas: Canvas) -> tuple[Array, Array, Array]:
        """That picture's samples, and which differ on the outline and on the surface."""
        samples = _sampled(self.levers, pose, canvas.layer(self.angle, grey=False))
        stray = max(tuning.STRAY / max(pose[1][2], 1e-3), tuning.LEAST_STRAY / canvas.lens.fx)
        odd = _are_odd(self.samples, samples, stray)
        return samples, odd[: self.outline], odd[self.outline :]


def rehearse_following(known: KnownModel, pose: ScaledPose, canvas: Canvas) -> None:
    Imprint.of(known, pose, canvas).is_repeated(pose, canvas)


@kernel
def _sampled(levers: Array, pose: ScaledPose, layer: Layer) -> Array:
    samples, turn = np.empty(len(levers), _SAMPLE), rotation_matrix(pose[0])
    for i, sample in enumerate(samples):
        x, y, z = add(apply(turn, vector_at(levers, i)), pose[1])
        is_shown, steepest = z > 0 and shows(layer, x / z, y / z), 0.0
        for channel in range(3):
            sample.colour[channel] = math.nan
            if is_shown:
                sample.colour[channel], by_x, by_y = colour_at(layer, x / z, y / z, channel)
                steepest = max(steepest, by_x**2 + by_y**2)
        depth = depth_at(layer, x / z, y / z) if is_shown else 0.0
        sample.slope, sample.gap = math.sqrt(steepest), depth - z if depth > 0 else math.nan
    return samples


@kernel
def _are_odd(before: Array, after: Array, stray: float) -> Array:
    """(N,) whether colours differ by more than the exposure and a shift of `stray` radians."""
    old_light = new_light = 1.0
    for i in range(len(before)):
        if not math.isnan(before[i].colour[1] + after[i].colour[1]):
            old_light, new_light = old_light + before[i].colour[1], new_light + after[i].colour[1]
    odd, gain = np.empty(len(before), np.bool_), old_light / new_light
    for i, old in enumerate(before):
        new = after[i]
        slack = tuning.FLICKER + stray * max(old.slope, new.slope)
        odd[i] = math.isnan(old.colour[1]) != math.isnan(new.colour[1])
        for channel in range(3):
            odd[i] |= abs(gain * new.colour[channel] - old.colour[channel]) > slack
    return odd

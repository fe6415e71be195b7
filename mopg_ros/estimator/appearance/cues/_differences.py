"""Evidence that a thing is in plain view, and not as modelled: another flavour, or other print.

A patch is in plain view if its depth is on the model's surface, or its texture is the model's.
"""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.appearance.cues import _tuning as tuning
from mopg_ros.estimator.appearance.cues._cues import lamp_cast, likeness_of
from mopg_ros.estimator.detection import Differences, logistic
from mopg_ros.estimator.modalities import Alignment, hue_of
from mopg_ros.geometry.sphere import even_directions
from mopg_ros.geometry.vectors import ORIGIN, Vector, add, as_vector, dot, scale, subtract
from mopg_ros.values import Record

_DIRECTIONS, _SLICES = even_directions(40), 12
# The squared hue that noise gives, and the share of a picture's that mixed light gives.
_HUE_NOISE, _MIXED_LIGHT = 0.0005, 0.08
# The share of a model's squared hue by which one colour is mottled: no two apples are alike.
_MOTTLING = 0.04
_GLARE = 245


def differences_in(alignment: Alignment) -> Differences:
    patches = alignment.patches
    agreement, swapped = (
        _hue_agreement(patches, k) if alignment.in_colour else 1.0 for k in (0, 2)
    )
    unlike, sharpness = _texture_in_view(patches)
    foreign = _above(_foreign_print(patches, _DIRECTIONS), tuning.FOREIGN_PRINT)
    return Differences(
        colour=1 - _above(agreement, tuning.HUE_AGREEMENT),
        # Real packs have details that their scans lack, but then the rest fits less well too.
        texture=foreign * _above(sharpness, tuning.SHARP_FIT),
        unlike=unlike,
        swapped=1 - _above(swapped, tuning.HUE_AGREEMENT),
    )


def _above(value: float, step: tuple[float, float]) -> float:
    """From 0 to 1, given the middle and the width of the step."""
    return logistic((value - step[0]) / step[1], cap=50.0)


@kernel
def _on_surface(patch: Record) -> float:
    """Its area if the depth shows nearly all of it, and it has no glare."""
    return float(patch.area * patch.on * (patch.on > 0.8) * (min(as_vector(patch.seen)) < _GLARE))


@kernel
def _hue_seen(patch: Record, red: int) -> Vector:
    hue = hue_of(patch.seen)
    return hue[red], hue[1], hue[2 - red]


@kernel
def _hue_agreement(patches: Array, red: int) -> float:
    """From -1 to 1: the correlation between the hues that are seen and those of the model, once a
    lamp's cast is taken out. It is 1 where either has no hues to compare. The picture's channel
    `red` is taken for red."""
    weights, model, picture, total = np.empty(len(patches)), ORIGIN, ORIGIN, 1e-9
    for k, patch in enumerate(patches):
        in_view = max(_on_surface(patch), patch.area * patch.texture * likeness_of(patch))
        weights[k] = in_view * (patch.expected[0] > 0)
        model = add(model, scale(hue_of(patch.expected), weights[k]))
        picture, total = add(picture, scale(_hue_seen(patch, red), weights[k])), total + weights[k]
    model = scale(model, 1 / total)
    lit = add(model, lamp_cast(subtract(scale(picture, 1 / total), model)))
    expected_squares = seen_squares = products = 0.0
    for k, patch in enumerate(patches):
        expected, seen = (
            subtract(hue_of(patch.expected), model),
            subtract(_hue_seen(patch, red), lit),
        )
        expected_squares += weights[k] * dot(expected, expected)
        seen_squares += weights[k] * dot(seen, seen)
        products += weights[k] * dot(expected, seen)
    noise = _HUE_NOISE * (total + 10) + _MIXED_LIGHT * seen_squares
    noise += _MOTTLING * total * dot(model, model)
    return float((products + noise) / (math.sqrt(expected_squares * seen_squares) + noise))


@kernel
def _texture_in_view(patches: Array) -> tuple[float, float]:
    """Of the model's texture that the depth shows: the share that is unlike the picture, and the
    correlation that its best three tenths reach."""
    areas, unlike, total = np.zeros(50), 0.0, 0.0
    for patch in patches:
        area = _on_surface(patch) * patch.texture
        areas[min(max(int(50 * patch.correlation), 0), 49)] += area
        unlike, total = unlike + area * (1 - likeness_of(patch, 0.3)), total + area
    level, best = 49, areas[49]
    while best < 0.3 * total and level > 0:
        level, best = level - 1, best + areas[level - 1]
    return unlike / (total + 3), (level + 0.5) / 50


@kernel
def _foreign_print(patches: Array, directions: Array) -> float:
    """How far the correlation of the picture's print falls short of a low one, summed over the
    worst end of the object that a plane can cut off, as a share of all print in view."""
    weights, worst, total = np.empty(len(patches)), 0.0, 3.0
    for k, patch in enumerate(patches):
        # Where the model is plain, a shadow's edge or a highlight may be all that is seen.
        weights[k] = _on_surface(patch) * patch.contrast**2 * max(patch.texture, 0.1)
        total += weights[k]
    heights = np.empty(len(patches))
    for direction in directions:
        low, high, slices, shortfall = math.inf, -math.inf, np.zeros(_SLICES), 0.0
        for k, patch in enumerate(patches):
            heights[k] = dot(as_vector(direction), as_vector(patch.lever))
            low, high = min(low, heights[k]), max(high, heights[k])
        for k, patch in enumerate(patches):
            row = int(_SLICES * (heights[k] - low) / (high - low + 1e-6))
            slices[row] += weights[k] * (tuning.LOW_CORRELATION - patch.correlation)
        for amount in slices:
            shortfall += amount
            worst = max(worst, shortfall)
    return worst / total

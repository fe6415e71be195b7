"""From an alignment to a few numbers."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel, two_way
from mopg_ros.estimator.appearance.cues import _tuning as tuning
from mopg_ros.estimator.appearance.cues._ground import ground_cues, planes_next_to
from mopg_ros.estimator.appearance.cues._regions import region_cues
from mopg_ros.estimator.modalities import DEPTH_WINDOW, Alignment, deviation_at, hue_misfit, hue_of
from mopg_ros.estimator.recognition import NO_GROUND, Ground
from mopg_ros.geometry.vectors import (
    ORIGIN,
    Vector,
    add,
    as_vector,
    dot,
    put,
    scale,
    subtract,
    vector_at,
)
from mopg_ros.values import Record


class Cues(NamedTuple):
    """The first three count patches. Most others are shares, and 0 where nothing can be said."""

    area: float
    """What is in sight, and no likelier object's."""
    like: float
    """Texture that is the model's."""
    unlike: float
    """Texture that is not, whether it is hidden or wrong."""
    plain: float
    """Of the area, what has no texture."""
    colour: float
    """Patches of the model's colour, less those of another."""
    on: float
    snug: float
    behind: float
    """As in `PATCH`."""
    claimed: float
    """Of what fits, the share that a likelier object explains."""
    fitting: float
    """The angle that all which fits in depth subtends, squared, in depth windows."""
    deep: float
    """1 if there is depth."""
    edge: float
    """Of the outline, where the picture has an edge."""
    bounded: float
    """Where the picture has one, or the depth."""
    ends: float
    goes_on: float
    """As in `EDGE`."""
    creased: float
    """Creases along which the picture has an edge, less those that its edges cross."""
    cropped: float
    """Of the outline, what is beyond the picture."""
    parted: float
    leaks: float
    shaded: float
    faint: float
    """See `region_cues`."""
    sunk: float
    through: float
    afloat: float
    """See `ground_cues`."""
    lying: float
    """1 if it was fitted as lying on the ground."""
    rough: float
    """The depth's error, in tenths of its radius."""


@two_way
@kernel
def fits(patches: Array) -> Array:
    """From 0 to 1, how well each patch does."""
    shares = np.empty(len(patches))
    for k, patch in enumerate(patches):
        shares[k] = max(patch.on, patch.texture * likeness_of(patch))
    return shares


def cues_of(alignment: Alignment, claimed: Array | None, ground: Ground) -> Cues:
    """`claimed` is true for the patches that show another object."""
    patches, edges, prediction = alignment.patches, alignment.edges, alignment.prediction
    own = np.ones(len(patches), bool) if claimed is None else ~claimed
    ground = ground if prediction.layer.depth.size > 1 else NO_GROUND
    planes, radius = planes_next_to(prediction, ground), alignment.hypothesis.known.radius
    of_depth = _of_depth(patches, own, (alignment.side / DEPTH_WINDOW) ** 2)
    error = deviation_at(prediction.sensor, prediction.pose[1][2]) * of_depth[-1]
    return Cues(
        *_of_texture(patches, own),
        _of_colour(patches, own) if alignment.in_colour else 0.0,
        *of_depth,
        *_of_outline(edges, planes),
        _of_creases(alignment.creases),
        alignment.cropped,
        *region_cues(prediction),
        *ground_cues(alignment, ground, planes),
        float(alignment.hypothesis.stance is not None),
        min(10 * error / radius, 3.0),
    )


@kernel
def likeness_of(patch: Record, middle: float = 0.6) -> float:
    """From 0 to 1, by how far its correlation is above the middle."""
    return 1 / (1 + math.exp((middle - patch.correlation) / 0.06))


@kernel
def _of_texture(patches: Array, own: Array) -> tuple[float, float, float, float]:
    area = like = textured = 0.0
    for k, patch in enumerate(patches):
        weight = own[k] * patch.area * (patch.before < 0.5)
        # Faint texture is mostly the shade that a scan was made in.
        printed = weight * patch.texture**2
        area, textured, like = (
            area + weight,
            textured + printed,
            like + printed * likeness_of(patch),
        )
    return area, like, textured - like, (area - textured) / (area + 1e-9)


@kernel
def _of_outline(edges: Array, planes: Array) -> tuple[float, float, float, float]:
    contrast = bounded = uncovered = ends = free = goes_on = 0.0
    for edge in edges:
        grounded = False
        for plane in planes:
            height = dot(as_vector(plane), as_vector(edge.point)) + plane[3]
            grounded |= abs(height) < tuning.FOUND_TABLE_ERROR
        # Where it stands on a table, its depth cannot fall away.
        free += 1 - edge.bends * grounded
        uncovered += 1 - edge.hidden
        contrast += (1 - edge.hidden) * edge.contrast
        bounded += (1 - edge.hidden) * max(edge.contrast, edge.ends, edge.bends * grounded)
        ends, goes_on = ends + edge.ends, goes_on + edge.goes_on
    in_sight = contrast / (uncovered + 5), bounded / (uncovered + 5)
    return in_sight + (ends / (free + 5), goes_on / (len(edges) + 5))


@kernel
def _of_creases(creases: Array) -> float:
    agreement = uncovered = 0.0
    for edge in creases:
        agreement, uncovered = (
            agreement + (1 - edge.hidden) * edge.agreement,
            uncovered + 1 - edge.hidden,
        )
    # A few short ones may lie along any edge.
    return agreement / (uncovered + 45)


@kernel
def _of_depth(
    patches: Array, own: Array, windows: float
) -> tuple[float, float, float, float, float, float]:
    """A patch covers so many depth windows."""
    on = snug = area = behind = whole = claimed = fitting = 0.0
    deep, shares = False, fits(patches)
    for k, patch in enumerate(patches):
        mine = own[k] * patch.area
        on, snug, area = on + mine * patch.on, snug + mine * patch.snug, area + mine
        behind, whole = behind + patch.area * patch.behind, whole + patch.area
        claimed += (patch.area - mine) * shares[k]
        fitting += patch.area * shares[k]
        deep |= patch.on + patch.before + patch.behind > 0
    surface = on / (area + 3), snug / (area + 3), behind / (whole + 3)
    return surface + (claimed / (fitting + 1e-9), on * windows, 1.0 * deep)


@kernel
def _of_colour(patches: Array, own: Array) -> float:
    """Each counts from -1 to 1, by its fit under the light that the trusted patches imply.

    Shade scales a colour, which leaves its hue and saturation; glare and darkness leave no colour.
    """
    areas, shifts, light, trusted = (
        np.empty(len(patches)),
        np.empty((len(patches), 3)),
        ORIGIN,
        tuning.WHITE_LAMP,
    )
    for k, patch in enumerate(patches):
        areas[k] = own[k] * patch.area * (patch.expected[0] > 0) * (patch.before < 0.5)
        put(shifts[k], subtract(hue_of(patch.seen), hue_of(patch.expected)))
        trust = areas[k] * (0.02 + patch.texture * likeness_of(patch))
        light, trusted = add(light, scale(vector_at(shifts, k), trust)), trusted + trust
    light, fitting, coloured = lamp_cast(scale(light, 1 / trusted)), 0.0, 0.0
    for k, patch in enumerate(patches):
        hue, miss = hue_of(patch.expected), subtract(vector_at(shifts, k), light)
        vivid, misfit = dot(hue, hue) / 3, hue_misfit(miss, hue)
        telling = (vivid + 0.01) / (vivid + 0.04) * (min(as_vector(patch.seen)) < 235)
        fitting += areas[k] * (2 * math.exp(-misfit / 2) - 1) * telling
        coloured += areas[k]
    return fitting / (coloured + 3)


@kernel
def lamp_cast(shift: Vector) -> Vector:
    """As much of a shift of all hues as a coloured lamp explains."""
    most = tuning.MOST_CAST
    red, green, blue = max(shift[0], -most), max(shift[1], -most), max(shift[2], -most)
    return min(red, most), min(green, most), min(blue, most)

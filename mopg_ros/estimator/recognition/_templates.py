"""Poses from edges: each view of a model, at each roll, is laid over the picture's oriented edges,
as in LINE-2D (Hinterstoisser and others, 2012).

The responses round each place are first sampled on a grid across its line of sight, scaled by its
range. One set of templates then serves every range and every corner of a wide image.
"""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros._jit import kernel
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.recognition import _tuning as tuning
from mopg_ros.estimator.recognition._edge_maps import ORIENTATIONS, EdgeMaps, Responses
from mopg_ros.estimator.recognition._views import views_of
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.vectors import add, rotate, scale, turn_between, unit, vector_at
from mopg_ros.geometry.voxels import cell_of

_SIDE = 2 * tuning.CELLS + 1
_BLANK = _SIDE**2 * ORIENTATIONS
# Places that are scored together; the sides of a model that each get a say; and the response that
# an edge gets by chance.
_BLOCK, _SIDES, _CHANCE = 256, 6, 1.5
_ROLLS = np.arange(tuning.ROLLS) * math.tau / tuning.ROLLS


class Templates(NamedTuple):
    entries: Array
    """(V, rolls, E) of each edge's cell and orientation. One that repeats another is blank."""
    counts: Array
    """(V, rolls) of those that are not blank."""
    sides: Array
    """(V,) the axis direction that each view is nearest to."""


@weakly_cached
def templates_of(known: KnownModel) -> Templates:
    views = views_of(known)
    axes = quaternion.to_matrix(views.turns)[:, :2]
    places, across = (
        np.einsum("vij,vej,i->ve", axes, views.edges[..., k : k + 3], [1, 1j])[:, None]
        * np.exp(1j * _ROLLS)[:, None]
        for k in (0, 3)
    )
    x, y = (
        np.rint(tuning.CELLS * (1 + part / known.radius)).clip(0, _SIDE - 1)
        for part in (places.real, places.imag)
    )
    orientations = np.rint(np.angle(across) / math.pi * ORIENTATIONS) % ORIENTATIONS
    entries = np.sort((y * _SIDE + x) * ORIENTATIONS + orientations).astype(np.uint16)
    entries[..., 1:][entries[..., 1:] == entries[..., :-1]] = _BLANK
    sides = np.hstack([views.eyes, -views.eyes]).argmax(axis=1)
    return Templates(entries, (entries != _BLANK).sum(axis=2), sides)


def poses_by_edges(known: KnownModel, places: Array, maps: EdgeMaps) -> Array:
    """(N, 7) quaternions and centres: the best placements of its templates at places (P, 3)."""
    templates, ranges = templates_of(known), np.linalg.norm(places, axis=1)
    scores, winners = np.empty((len(places), _SIDES)), np.empty((len(places), _SIDES), int)
    levels = maps.levels_for(known.radius / ranges)
    for level in np.unique(levels).tolist():
        rows, responses = np.flatnonzero(levels == level), maps.at(level).responses
        scores[rows], winners[rows] = _best_templates(
            templates, places[rows], known.radius, responses
        )
    # Neighbouring places find the same pose.
    in_radii = np.column_stack([places[:, :2] / known.radius, np.log(ranges)])
    groups = _SIDES * cell_of(in_radii, 3 / tuning.CELLS)[:, None] + np.arange(_SIDES)
    order = np.argsort(-scores, axis=None)
    firsts = np.sort(np.unique(groups.ravel()[order], return_index=True)[1])
    best = order[firsts[: tuning.FEWEST_PLACEMENTS + len(places) // tuning.PLACES_PER_PLACEMENT]]
    centres, (view, roll) = places[best // _SIDES], np.divmod(winners.ravel()[best], tuning.ROLLS)
    sights = np.column_stack([-centres[:, 1], centres[:, 0], 0 * view, centres[:, 2]])
    sights[:, 3] += ranges[best // _SIDES]
    sights /= np.linalg.norm(sights, axis=1, keepdims=True)
    rolls = quaternion.from_rotation_vector(np.outer(_ROLLS[roll], [0, 0, 1]))
    turns = quaternion.multiply(sights, quaternion.multiply(rolls, views_of(known).turns[view]))
    return np.hstack([turns, centres])


@kernel
def _best_templates(
    templates: Templates, places: Array, radius: float, responses: Responses
) -> tuple[Array, Array]:
    """For each place and side: by how far the best sum of responses exceeds chance, over the root
    of their number; and that template, as its view times the rolls, plus its roll."""
    scores = np.full((_SIDES, len(places)), -np.inf, np.float32)
    winners = np.zeros((_SIDES, len(places)), np.int32)
    table = np.zeros((_BLANK + 1, _BLOCK), np.uint8)
    for start in range(0, len(places), _BLOCK):
        count = min(_BLOCK, len(places) - start)
        sums = np.empty(count, np.uint8)
        for k in range(count):
            _sample(responses, places, start + k, radius, table, k)
        for view, side in enumerate(templates.sides):
            best, winner = scores[side, start : start + count], winners[side, start : start + count]
            for roll in range(tuning.ROLLS):
                _add_up(table, templates.entries[view, roll], sums)
                root = np.float32(math.sqrt(templates.counts[view, roll]))
                gain, chance = np.float32(1) / root, np.float32(_CHANCE) * root
                number = np.int32(view * tuning.ROLLS + roll)
                for k in range(count):
                    score = np.float32(sums[k]) * gain - chance
                    winner[k] = number if score > best[k] else winner[k]
                    best[k] = score if score > best[k] else best[k]
    return scores.T, winners.T


@kernel
def _sample(
    responses: Responses, places: Array, i: int, radius: float, table: Array, column: int
) -> None:
    """Fill a column with the responses on the grid round place i."""
    (values, lens), centre = responses, vector_at(places, i)
    sight, cell = turn_between((0.0, 0.0, 1.0), unit(centre)), radius / tuning.CELLS
    right, down = rotate(sight, (cell, 0.0, 0.0)), rotate(sight, (0.0, cell, 0.0))
    for y in range(-tuning.CELLS, tuning.CELLS + 1):
        reach = min(int(math.sqrt((tuning.CELLS + 0.8) ** 2 - y * y)), tuning.CELLS)
        for x in range(-reach, reach + 1):
            point = add(centre, add(scale(right, x), scale(down, y)))
            u = point[0] / point[2] * lens.fx + lens.cx + 0.5
            v = point[1] / point[2] * lens.fy + lens.cy + 0.5
            inside = 0 <= u < values.shape[1] and 0 <= v < values.shape[0]
            first = ((y + tuning.CELLS) * _SIDE + x + tuning.CELLS) * ORIENTATIONS
            for k in range(ORIENTATIONS):
                table[first + k, column] = values[int(v), int(u), k] if inside else np.uint8(0)


@kernel
def _add_up(table: Array, entries: Array, sums: Array) -> None:
    """Sum those rows of the table. Four at a time, since storing the sums is the slow part."""
    for k in range(len(sums)):
        sums[k] = 0
    for e in range(0, len(entries), 4):
        a, b, c, d = entries[e], entries[e + 1], entries[e + 2], entries[e + 3]
        for k in range(len(sums)):
            sums[k] += table[a, k] + table[b, k] + table[c, k] + table[d, k]

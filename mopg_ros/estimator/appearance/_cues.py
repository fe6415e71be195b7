"""From a look to a few numbers, and from those to log odds."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.appearance.looks import DEPTH_WINDOW, Look
from mopg_ros.estimator.sensing import Existence


class Cues(NamedTuple):
    """The first four count patches; the others are shares, and 0 where nothing can be said."""

    sure: float
    """Print that is plainly the model's."""
    like: float
    unlike: float
    """Print that is not, whether it is hidden or wrong."""
    tinted: float
    """Patches of the model's colour, less those of another."""
    colour: float
    """The same, as a share of all."""
    edge: float
    """Of the outline, where the picture has an edge."""
    on: float
    snug: float
    behind: float
    ends: float
    goes_on: float
    """As in `PATCH` and `EDGE`."""
    claimed: float
    """Of what fits, the share that a likelier object explains."""
    fitting: float
    """The angle that all which fits in depth subtends, squared, in depth windows."""
    deep: float
    """1 if there is depth."""


def fits(look: Look) -> Array:
    """From 0 to 1, how well each patch does."""
    patches = look.patches
    return np.asarray(
        np.maximum(patches["on"], patches["print"] * _above(patches["correlation"], 0.6))
    )


def cues_of(look: Look, claimed: Array | None = None, planes: Sequence[Array] = ()) -> Cues:
    """`claimed` is true for the patches that show another object."""
    patches, edges = look.patches, look.edges
    area = patches["area"] if claimed is None else patches["area"] * ~claimed
    printed, like = area * patches["print"], _above(patches["correlation"], 0.6)
    coloured = area * (patches["expected"][:, 0] > 0) * look.in_colour
    tinted = (
        coloured @ _tints(patches, coloured * (0.05 + patches["print"] * like))
        if coloured.any()
        else 0.0
    )
    open_edges, total = 1 - edges["hidden"], area.sum() + 3
    # Where it stands on a table, its depth cannot fall away.
    gaps = np.abs(
        np.append(edges["point"], np.ones((len(edges), 1)), 1) @ np.reshape(planes, (-1, 4)).T
    )
    free = len(edges) - edges["bends"] @ (gaps < tuning.FOUND_TABLE_ERROR).any(axis=1)
    fitting = patches["area"] * fits(look)
    return Cues(
        sure=printed @ _above(patches["correlation"], 0.8),
        like=printed @ like,
        unlike=printed @ (1 - like),
        tinted=tinted,
        colour=tinted / (coloured.sum() + 3),
        edge=open_edges @ edges["contrast"] / (open_edges.sum() + 5),
        on=area @ patches["on"] / total,
        snug=area @ patches["snug"] / total,
        behind=patches["area"] @ patches["behind"] / (patches["area"].sum() + 3),
        ends=edges["ends"].sum() / (free + 5),
        goes_on=edges["goes_on"].sum() / (len(edges) + 5),
        claimed=0.0 if claimed is None else fitting @ claimed / (fitting.sum() + 1e-9),
        fitting=area @ patches["on"] * (look.side / DEPTH_WINDOW) ** 2,
        deep=float((patches["on"] + patches["before"] + patches["behind"]).any()),
    )


def mode_terms(cues: Cues) -> Array:
    """Between poses of one object, the log odds are linear in these."""
    shares = cues.edge, cues.on, cues.snug, math.sqrt(cues.behind), cues.ends, cues.goes_on
    return np.array([*cues[:4], *shares])


def existence_terms(cues: Cues, matches: Existence | None) -> Array:
    """The log odds that an object exists are linear in these. Shape alone gives no `matches`."""
    counts = np.log1p([cues.sure, cues.like, cues.unlike, cues.fitting])
    depth = (
        cues.on,
        cues.snug,
        math.sqrt(cues.behind),
        cues.ends,
        cues.goes_on,
        cues.deep,
    )
    evidence, likeness = (matches.evidence, matches.likeness) if matches else (0.0, -6.0)
    found = math.log1p(min(max(evidence, 0.0), 500.0)), min(max(likeness, -6.0), 8.0)
    return np.array([1.0, *counts, cues.colour, cues.edge, cues.claimed, *depth, *found])


def _above(values: Array, middle: float) -> Array:
    return np.asarray(1 / (1 + np.exp((middle - values) / 0.06)))


def _tints(patches: Array, trust: Array) -> Array:
    """From -1 to 1, how well each colour fits under the light that the trusted patches imply.

    Shade scales a colour, which leaves its hue and saturation; glare and darkness leave no colour.
    """
    expected, seen = patches["expected"] + tuning.DARK, patches["seen"] + tuning.DARK
    gaps = np.log(seen / expected)
    gaps -= gaps.mean(axis=1, keepdims=True)
    light = (trust @ gaps / trust.sum()).clip(-tuning.MOST_CAST, tuning.MOST_CAST)
    vivid = np.log(expected / expected.mean(axis=1, keepdims=True)).var(axis=1)
    misfit = np.mean((gaps - light) ** 2, axis=1) / (
        tuning.TINT_ERROR**2 + tuning.FADING**2 * vivid
    )
    telling = (vivid + 0.01) / (vivid + 0.04) * (patches["seen"].min(axis=1) < 235)
    return np.asarray((2 * np.exp(-misfit / 2) - 1) * telling)

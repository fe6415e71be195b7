"""A model's surface at several levels of detail, cut into patches."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import _tuning as tuning
from mopg_ros.estimator.modalities._creases import creases_of
from mopg_ros.geometry.voxels import voxel_means, voxel_of


class SurfelLevel(NamedTuple):
    """Points from the model's centre, patch after patch."""

    points: Array
    normals: Array
    colours: Array
    """(S, 4) as in `Surface`."""
    starts: Array
    creases: Array
    """As from `creases_of`."""
    spacing: float


_LUMA = np.array([[0.299], [0.587], [0.114]])


@weakly_cached
def _levels(_: KnownModel) -> dict[tuple[float, bool], SurfelLevel]:
    return {}


@weakly_cached
def is_grey_scan(known: KnownModel) -> bool:
    """Its object need not be grey, so it is compared with a grey picture."""
    assert known.model.surface is not None
    colours = known.model.surface.colours
    return bool(colours[:, 3].any() and np.ptp(colours[:, :3], axis=1).max() <= 2)


def is_mostly_plain(known: KnownModel) -> bool:
    """Whether so little of its surface has texture that keypoints cannot be relied on."""
    return printed_share(known) < tuning.MOSTLY_PLAIN


@weakly_cached
def printed_share(known: KnownModel) -> float:
    """Of its surface; 0 for a model without features."""
    surfels = surfels_of(known, 0.0)
    sizes, grey = np.diff(surfels.starts), surfels.colours[:, :3] @ _LUMA[:, 0]
    means, squares = (
        np.add.reduceat(values, surfels.starts[:-1]) / sizes for values in (grey, grey**2)
    )
    textured = sizes @ (squares - means**2 > tuning.FAINT_TEXTURE**2)
    return float(textured / len(grey)) if len(known.features) else 0.0


def spacing_of(known: KnownModel, wanted: float) -> float:
    """That of the nearest level of detail: they are half an octave apart."""
    surface = known.model.surface
    assert surface is not None
    finest = surface.spacing * max(math.sqrt(len(surface.points) / tuning.MOST_POINTS), 1.0)
    level = round(2 * math.log2(max(wanted / finest, 1.0)))
    return float(finest * 2 ** (min(level, tuning.COARSEST_LEVEL) / 2))


def surfels_of(known: KnownModel, wanted: float, grey: bool = False) -> SurfelLevel:
    surface, levels, spacing = known.model.surface, _levels(known), spacing_of(known, wanted)
    assert surface is not None
    if (spacing, grey) not in levels:
        rows = np.hstack([surface.points - known.centre, surface.normals, surface.colours])
        finer = voxel_means(rows, spacing / 2) if spacing > 2 * surface.spacing else rows
        creases = creases_of(finer[:, :3], finer[:, 3:6], tuning.CREASE_CELL * spacing)
        rows = voxel_means(rows, spacing, 0.15)
        if grey:
            rows[:, 6:9] = rows[:, 6:9] @ _LUMA
        patches = voxel_of(rows, tuning.PATCH_SIDE * spacing)
        parts = np.split(rows[np.argsort(patches, kind="stable")], [3, 6], axis=1)
        points, normals, colours = map(np.ascontiguousarray, parts)
        starts = np.cumsum([0, *np.bincount(patches)])
        levels[spacing, grey] = SurfelLevel(points, normals, colours, starts, creases, spacing)
    return levels[spacing, grey]

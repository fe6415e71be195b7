"""Which sides of an object its model knows well, and what to photograph next."""

import numpy as np

from mopg_ros.geometry import quaternion
from mopg_ros.values import ObjectModel
from mopg_ros.vision.faces import FACES
from mopg_ros.vision.models.surfaces import normals_at_features

# The cosine of the widest angle at which a feature serves a view of a side.
_FACING = np.cos(np.radians(50))
# Spots that a side needs: a count, and a share of the best side's for each unit of area.
_ENOUGH, _ENOUGH_SHARE = 40, 0.1


def spots_by_side(model: ObjectModel) -> dict[str, int]:
    """Those that lie on each side, and were seen from about there. The model needs a surface."""
    if not len(model):
        return dict.fromkeys(FACES, 0)
    # A mirrored view repeats the descriptor of one that was photographed.
    seen = np.unique(model.descriptors, axis=0, return_index=True)[1]
    facing = quaternion.rotate(model.orientations[seen], [0.0, 0.0, 1.0])
    normals, spots = normals_at_features(model)[seen], model.landmarks[seen]
    sides = {face: np.cross(*axes) for face, axes in FACES.items()}
    return {
        face: len(np.unique(spots[np.minimum(facing @ side, normals @ side) > _FACING]))
        for face, side in sides.items()
    }


def poor_sides(model: ObjectModel) -> list[str]:
    if not len(model):
        return []
    spots, extents = spots_by_side(model), np.ptp(model.bounds, axis=0) + 1e-9
    densities = {face: spots[face] / np.prod(np.abs(FACES[face]) @ extents) for face in FACES}
    least = _ENOUGH_SHARE * np.median(sorted(densities.values())[-3:])
    return [face for face in FACES if spots[face] < _ENOUGH or densities[face] < least]


def advice(model: ObjectModel, remedies: dict[str, str], otherwise: str) -> list[str]:
    """Lines for a person. A builder gives its `remedies` for some sides, and for any other."""
    if not len(model):
        return []
    if not (poor := poor_sides(model)):
        return ["Every side is covered."]
    steps = dict.fromkeys(remedies.get(face, otherwise) for face in poor)
    return [
        f"Poorly covered: {', '.join(poor)}. The object may not be found from there.",
        *filter(None, steps),
    ]

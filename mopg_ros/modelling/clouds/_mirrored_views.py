"""The views of flat print that no photograph gave, from those that tilt the other way.

Print looks the same from two directions that mirror each other in its normal. A model that knew
only one of them would take the other for it, and be sure of a pose that is tilted the wrong way.
"""

from dataclasses import replace

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry import quaternion
from mopg_ros.values import FEATURE_ARRAYS, ObjectModel
from mopg_ros.vision.models.surfaces import normals_at_features

# The cosine of the angle within which a photograph stands for a direction.
_PHOTOGRAPHED = np.cos(np.radians(20))
# The cosine of the steepest view of flat print that gives features.
_STEEPEST = np.cos(np.radians(70))


def with_mirrored_views(model: ObjectModel, eyes: Array) -> ObjectModel:
    """Given where the cameras were. The model needs a surface."""
    normals = normals_at_features(model)
    # Half a turn about the normal, and half a turn back in the image.
    turned = quaternion.multiply(
        np.column_stack([normals, np.zeros(len(model))]), model.orientations
    )
    mirrored = quaternion.multiply(turned, np.array([0.0, 0.0, 1.0, 0.0]))
    facing, sights = quaternion.rotate(mirrored, [0.0, 0.0, 1.0]), eyes - model.positions[:, None]
    nearest = (np.einsum("nvk,nk->nv", sights, facing) / np.linalg.norm(sights, axis=2)).max(axis=1)
    rows = np.flatnonzero(
        (nearest < _PHOTOGRAPHED) & (np.sum(facing * normals, axis=1) > _STEEPEST)
    )
    both = np.concatenate([np.arange(len(model)), rows])
    arrays = {name: getattr(model, name)[both] for name in FEATURE_ARRAYS}
    arrays["orientations"][len(model) :] = mirrored[rows]
    return replace(model, **arrays)

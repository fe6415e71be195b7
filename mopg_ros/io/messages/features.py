"""mopg_ros/FeatureDetections and Attention to and from the estimator's types."""

import math

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.io.messages.camera_info import read_camera
from mopg_ros.io.messages.fields import Fields, Message
from mopg_ros.values import DESCRIPTOR_LENGTH, Features, Matches

_NOWHERE = np.zeros((1, 4), np.int64)


def read_features(message: Message) -> Features:
    count = len(message.sizes)
    pixels = _per_keypoint(message, "pixels", count, 2)
    angles = _per_keypoint(message, "angles", count)
    optional = {
        name: _per_keypoint(message, name, count, *shape)
        for name, shape in (
            ("descriptors", [DESCRIPTOR_LENGTH]),
            ("depths", []),
            ("depth_sigmas", []),
        )
        if len(getattr(message, name))
    }
    return Features(
        read_camera(message.camera_info, message.rectified),
        pixels,
        np.asarray(message.sizes),
        angles,
        descriptors=optional.get("descriptors"),
        matches=_read_matches(message),
        depths=optional.get("depths"),
        depth_sigmas=optional.get("depth_sigmas"),
        searched=read_regions(message.searched) if len(message.searched) else None,
    )


def features_fields(
    features: Features,
    header: Fields,
    camera_info: Message | Fields,
    *,
    rectified: bool = False,
    sequence: int = 0,
) -> Fields:
    """A FeatureDetections. `camera_info` is the one that `features.camera` stands for."""
    names = ("pixels", "sizes", "angles", "descriptors", "depths", "depth_sigmas", "searched")
    fields = {name: getattr(features, name) for name in names}
    if features.searched is not None and not len(features.searched):
        # An empty array would mean the whole image.
        fields["searched"] = _NOWHERE
    if features.matches is not None:
        names_of_arrays = ("model_names", "keypoints", "models", "features", "probabilities")
        fields |= {f"match_{name}": getattr(features.matches, name) for name in names_of_arrays}
    return {
        "header": header,
        "sequence": sequence,
        "camera_info": camera_info,
        "rectified": rectified,
        **{name: value for name, value in fields.items() if value is not None},
    }


def read_regions(values: Array) -> Array:
    """The flat regions of either message as (R, 4)."""
    if len(values) % 4:
        raise InputError(f"regions take 4 numbers each, but there are {len(values)}")
    return np.asarray(values, np.int64).reshape(-1, 4)


def _per_keypoint(message: Message, name: str, count: int, *shape: int) -> Array:
    values = np.asarray(getattr(message, name))
    expected = count * math.prod(shape)
    if len(values) != expected:
        raise InputError(
            f"arrays of unequal length: {name} has {len(values)} numbers, "
            f"where {count} sizes call for {expected}"
        )
    return values.reshape(count, *shape)


def _read_matches(message: Message) -> Matches | None:
    arrays = [
        np.asarray(getattr(message, f"match_{name}"))
        for name in ("keypoints", "models", "features", "probabilities")
    ]
    if not len(message.match_model_names) and not any(map(len, arrays)):
        return None
    keypoints, models, features, probabilities = arrays
    known = probabilities if len(probabilities) else None
    return Matches(tuple(message.match_model_names), keypoints, models, features, known)

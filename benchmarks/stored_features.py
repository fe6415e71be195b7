"""Detected features, cached."""

from collections.abc import Callable

import numpy as np

from benchmarks.cache import cached
from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import Features, Picture


def cached_features(name: str, makers: tuple[str, ...], detect: Callable[[], Features]) -> Features:
    """As `cached`, for the features of a pinhole camera's image."""

    def make() -> dict[str, Array]:
        found = detect()
        arrays = {key: a for key, a in vars(found).items() if isinstance(a, np.ndarray)}
        size = np.array([found.camera.width, found.camera.height])
        if found.picture:
            parts = vars(found.picture).items()
            arrays |= {f"picture_{key}": np.asarray(a) for key, a in parts if a is not None}
        return {"matrix": found.camera.matrix, "size": size, **arrays}

    arrays = cached(name, makers, make)
    camera, picture = Camera(arrays.pop("matrix"), *arrays.pop("size").tolist()), None
    if "picture_region" in arrays:
        region = tuple(arrays.pop("picture_region").tolist())
        picture = Picture(region, arrays.pop("picture_colours"), arrays.pop("picture_depth", None))
    return Features(camera, **arrays, picture=picture)

"""Detected features, cached."""

from collections.abc import Callable

import numpy as np

from benchmarks.cache import cached
from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.values import Features


def cached_features(name: str, makers: tuple[str, ...], detect: Callable[[], Features]) -> Features:
    """As `cached`, for the features of a pinhole camera's image."""

    def make() -> dict[str, Array]:
        found = detect()
        arrays = {key: a for key, a in vars(found).items() if isinstance(a, np.ndarray)}
        size = np.array([found.camera.width, found.camera.height])
        return {"matrix": found.camera.matrix, "size": size, **arrays}

    arrays = cached(name, makers, make)
    return Features(Camera(arrays.pop("matrix"), *arrays.pop("size").tolist()), **arrays)

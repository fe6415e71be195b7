"""From the features of many views to a compact model: keep what recurs, and keep it once."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy.spatial import KDTree

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.vectors import inner, quaternion_at
from mopg_ros.values import ObjectModel
from mopg_ros.vision.descriptor_index import DescriptorIndex
from mopg_ros.vision.descriptors import descriptor_distance, root_sift
from mopg_ros.vision.keypoints import keypoints_of

Progress = Callable[[Sequence[Any], str], Iterable[Any]]
"""Wraps the steps of long work, given a label for them."""

MAX_KEPT = 12_000
_MIN_KEPT = 12
_NEARBY_VIEWS = np.radians(35)
# Squared descriptor distances: the same spot seen again, and a view that adds nothing.
_SAME_SPOT, _REDUNDANT = 0.25, 0.07
_NEIGHBOURS = 48
_REPEATED_SHARE = 0.25
_ORIENTATION_NOISE = np.radians(3)


def no_progress(steps: Sequence[Any], label: str) -> Iterable[Any]:
    return steps


class NoTexture(InputError):
    """Too few features recur for a model of the print."""


class ViewFeatures(NamedTuple):
    """The features of one view, in the model's frame. Fields are those of `ObjectModel`."""

    descriptors: Array
    positions: Array
    orientations: Array
    sizes: Array
    position_sigmas: Array


def view_features(
    camera: Camera,
    T_model_camera: Array,
    keypoints: Array,
    descriptors: Array,
    positions: Array,
    position_sigmas: Array,
) -> ViewFeatures:
    """Place keypoints (x, y, size, angle) on the model, given where on it they lie."""
    pixels, sizes, angles = (np.array(keypoints[:, part], order="C") for part in (np.s_[:2], 2, 3))
    seen = keypoints_of(camera, pixels, sizes, angles, 0.0)
    orientations = quaternion.multiply(
        quaternion.from_matrix(T_model_camera[:3, :3]), seen["frame"]
    )
    ranges = np.linalg.norm(positions - T_model_camera[:3, 3], axis=1)
    return ViewFeatures(
        descriptors, positions, orientations, seen["diameter"] * ranges, position_sigmas
    )


def assemble(
    name: str, bounds: Array, views: Sequence[ViewFeatures], spare: Sequence[ViewFeatures] = ()
) -> ObjectModel:
    """Prune the features of all views to a model. The `spare` ones only fill what room is left."""
    first_spare = sum(len(view.sizes) for view in views)
    views = [view for view in (*views, *spare) if len(view.sizes)]
    _require_texture(sum(len(view.sizes) for view in views))
    found = ViewFeatures(*(np.concatenate(column) for column in zip(*views, strict=True)))
    view_of = np.repeat(np.arange(len(views)), [len(view.sizes) for view in views])
    roots = root_sift(found.descriptors)
    partners, distances = _partners(found, view_of, roots)
    recurring = (partners >= 0).sum(axis=1)
    # Large features are fewer, and survive distance and blur.
    order = np.lexsort((-recurring * np.sqrt(found.sizes), np.arange(len(roots)) >= first_spare))
    order = order[recurring[order] > 0]
    kept, landmarks = (part[:MAX_KEPT] for part in _thin_out(order, partners, distances))
    _require_texture(len(kept))
    chosen = ViewFeatures(*(column[kept] for column in found))
    return ObjectModel(
        name,
        bounds,
        **chosen._asdict(),
        rotation_sigmas=np.full(len(kept), _ORIENTATION_NOISE),
        landmarks=np.unique(landmarks, return_inverse=True)[1],
        recurrences=np.minimum(recurring / _nearby_view_counts(views)[view_of], 1)[kept],
        distinct=_distinct(chosen, roots[kept]),
    )


def _require_texture(count: int) -> None:
    if count < _MIN_KEPT:
        raise NoTexture(f"the object has too little texture: only {count} usable features")


def _partners(found: ViewFeatures, view_of: Array, roots: Array) -> tuple[Array, Array]:
    """For each feature, those that show the same spot in other views (or -1), and how alike."""
    nearest = min(_NEIGHBOURS, len(roots))
    gaps, partners = KDTree(found.positions).query(found.positions, nearest)
    sizes = found.sizes[:, None]
    partners[
        (gaps > 0.4 * sizes + 2 * found.position_sigmas[:, None])
        | (np.abs(np.log(found.sizes[partners] / sizes)) > 0.4)
        | (view_of[partners] == view_of[:, None])
    ] = -1
    return partners, _keep_alike(partners, found.orientations, roots)


@kernel
def _keep_alike(partners: Array, orientations: Array, roots: Array) -> Array:
    """Strike out partners that look different, and return the others' descriptor distances."""
    distances = np.ones(partners.shape)
    for i in range(len(partners)):
        for slot, j in enumerate(partners[i]):
            if j < 0:
                continue
            agreement = abs(inner(quaternion_at(orientations, i), quaternion_at(orientations, j)))
            distances[i, slot] = descriptor_distance(roots, i, roots, j)
            if agreement < 0.85 or distances[i, slot] > _SAME_SPOT:
                partners[i, slot] = -1
    return distances


@kernel
def _thin_out(order: Array, partners: Array, distances: Array) -> tuple[Array, Array]:
    """Take features in order, skipping those that one already taken stands in for."""
    covered, landmarks = np.zeros(len(partners), np.bool_), np.full(len(partners), -1)
    kept, count = np.empty((2, len(order)), np.int64), 0
    for i in order:
        if covered[i]:
            continue
        if landmarks[i] < 0:
            landmarks[i] = i
        kept[0, count], kept[1, count] = i, landmarks[i]
        count += 1
        for slot, j in enumerate(partners[i]):
            if j >= 0:
                covered[j] |= distances[i, slot] < _REDUNDANT
                landmarks[j] = landmarks[i] if landmarks[j] < 0 else landmarks[j]
    return kept[0, :count], kept[1, :count]


def _nearby_view_counts(views: Sequence[ViewFeatures]) -> Array:
    towards = np.array([quaternion.rotate(v.orientations, [0, 0, 1]).mean(axis=0) for v in views])
    towards /= np.linalg.norm(towards, axis=1, keepdims=True)
    return np.asarray(np.maximum((towards @ towards.T > np.cos(_NEARBY_VIEWS)).sum(axis=1) - 1, 1))


def _distinct(chosen: ViewFeatures, roots: Array) -> Array:
    """Judged by a feature's surroundings: on repeated print, some always lack a twin by chance."""
    neighbours, distances = DescriptorIndex([chosen.descriptors]).search(roots)
    gaps = np.linalg.norm(chosen.positions[neighbours] - chosen.positions[:, None], axis=2)
    twins = (distances < 1.5 * _REDUNDANT) & (gaps > 2 * chosen.sizes[:, None])
    around = KDTree(chosen.positions).query(chosen.positions, min(_NEIGHBOURS, len(roots)))[1]
    return np.asarray(twins.any(axis=1)[around].mean(axis=1) < _REPEATED_SHARE)

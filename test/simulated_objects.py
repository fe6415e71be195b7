"""Made-up objects: spots of print on a surface, and the model that renders of them would give."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.transform import Rotation

from mopg_ros._common import Array
from mopg_ros.values import ObjectModel

MAX_TILT = np.radians(70)
_STORED_VIEWS = 4
_POSITION_SIGMA, _ROTATION_SIGMA = 0.0002, np.radians(3)


@dataclass(frozen=True, eq=False)
class Item:
    """L spots, in the model's frame. Spot i is stored as the features 4 i to 4 i + 3."""

    model: ObjectModel
    points: Array
    normals: Array
    gradients: Array
    """(L, 3) the direction in the surface in which each spot's brightness rises."""
    sizes: Array
    twins: Array
    """(L,) the spot with the same print elsewhere on the object, or -1."""
    modelled: Array
    """(L,) false where the print is not the model's."""

    def nearest_features(self, spots: Array, towards: Array) -> tuple[Array, Array]:
        """Each spot's feature that was seen from nearest to a direction, and the angle between."""
        stored = spots[:, None] * _STORED_VIEWS + np.arange(_STORED_VIEWS)
        x, y, z, w = np.moveaxis(self.model.orientations[stored], -1, 0)
        z_axes = np.stack([2 * (x * z + y * w), 2 * (y * z - x * w), 1 - 2 * (x * x + y * y)], -1)
        angles = np.arccos(np.einsum("lvi,li->lv", z_axes, towards).clip(-1, 1))
        return stored[:, 0] + angles.argmin(axis=1), angles.min(axis=1)

    def twin_features(self, features: Array) -> Array:
        """The feature that looks the same as each of these, or -1."""
        twins = self.twins[features // _STORED_VIEWS]
        return np.where(twins < 0, -1, twins * _STORED_VIEWS + features % _STORED_VIEWS)


def box(rng, name="box", size=(0.07, 0.16, 0.21), spots=600, repeated=False) -> Item:
    """A carton about its centre. With `repeated`, its +x face is printed again on its -x face."""
    half = np.array(size) / 2
    axes = rng.choice(3, spots, p=(1 / half) / (1 / half).sum())
    normals = np.eye(3)[axes] * rng.choice([-1, 1], (spots, 1))
    points = np.where(normals == 0, rng.uniform(-0.95, 0.95, (spots, 3)), normals) * half
    kept = normals[:, 0] >= 0 if repeated else np.ones(spots, bool)
    copied = np.flatnonzero(repeated & (normals[kept, 0] > 0))
    return _item(rng, name, half, points[kept], normals[kept], copied)


def flat_face(rng, name="label", size=(0.05, 0.04), spots=40) -> Item:
    """A thin plate with print on its +x face only: from afar, its tilt is ambiguous."""
    half = np.array([0.002, *size]) / 2
    points = np.column_stack([np.ones(spots), rng.uniform(-1, 1, (spots, 2))]) * half
    return _item(rng, name, half, points, np.tile([1.0, 0, 0], (spots, 1)))


def cylinder(rng, name="can", radius=0.04, height=0.12, spots=350) -> Item:
    """A can about the z axis, with a label all round it and bare ends."""
    azimuths = rng.uniform(0, 2 * np.pi, spots)
    normals = np.column_stack([np.cos(azimuths), np.sin(azimuths), np.zeros(spots)])
    points = radius * normals + np.outer(rng.uniform(-0.5, 0.5, spots), [0, 0, height])
    return _item(rng, name, np.array([radius, radius, height / 2]), points, normals)


def impostor(rng, item: Item, shared=25) -> Item:
    """Another product of the same shape, which has only one patch of the item's print."""
    gaps = np.linalg.norm(item.points - rng.choice(item.points), axis=1)
    return replace(item, modelled=gaps <= np.sort(gaps)[shared - 1])


def appearance(normals: Array, gradients: Array, towards: Array) -> tuple[Array, Array]:
    """Seen from a direction: the keypoint's axis across the line of sight, and how it shrinks."""
    # It is the line of equal brightness that is foreshortened; the gradient stays square to it.
    axes = unit(np.cross(np.cross(normals, gradients), towards))
    return axes, np.sqrt(np.sum(normals * towards, axis=1).clip(1e-3, 1))


def unit(vectors: Array) -> Array:
    return vectors / np.linalg.norm(vectors, axis=-1, keepdims=True)


def random_descriptors(rng, count: int) -> Array:
    return _as_sift(rng.gamma(0.6, size=(count, 128)))


def disturbed(rng, descriptors: Array, distance: float) -> Array:
    """Descriptors at about this squared RootSIFT distance from the given ones."""
    roots = unit(np.sqrt(descriptors.astype(float)))
    return _as_sift((roots + rng.normal(0, np.sqrt(distance / 128), roots.shape)) ** 2)


def _as_sift(histograms: Array) -> Array:
    return np.rint(512 * unit(histograms)).clip(0, 255).astype(np.uint8)


def _item(rng, name, half, points, normals, copied=()) -> Item:
    """Print the spots, and then those `copied` again, half a turn about z away."""
    count, copied = len(points), np.array(copied, int)
    rows = np.concatenate([np.arange(count), copied])
    turn = np.where(np.arange(len(rows))[:, None] < count, 1, [-1, -1, 1])
    twins = np.concatenate([np.full(count, -1), copied])
    twins[copied] = np.arange(count, len(rows))
    gradients = unit(np.cross(normals, rng.normal(size=(count, 3))))
    towards = _stored_directions(rng, normals, gradients)[rows] * turn[:, None]
    points, normals, gradients = (part[rows] * turn for part in (points, normals, gradients))
    sizes = (0.002 + rng.lognormal(np.log(0.003), 0.8, count)).clip(None, half.max() / 2)[rows]

    spots, towards = np.repeat(np.arange(len(rows)), _STORED_VIEWS), towards.reshape(-1, 3)
    axes, shrinking = appearance(normals[spots], gradients[spots], towards)
    frames = Rotation.from_matrix(np.stack([axes, np.cross(towards, axes), towards], axis=2))
    twists = Rotation.from_rotvec(np.outer(rng.normal(0, _ROTATION_SIGMA, len(spots)), [0, 0, 1]))
    looks = disturbed(rng, np.repeat(random_descriptors(rng, count), _STORED_VIEWS, axis=0), 0.06)
    model = ObjectModel(
        name,
        np.array([-half, half]),
        descriptors=looks.reshape(count, _STORED_VIEWS, -1)[rows].reshape(len(spots), -1),
        positions=points[spots] + rng.normal(0, _POSITION_SIGMA, (len(spots), 3)),
        orientations=(frames * twists).as_quat(),
        sizes=sizes[spots] * shrinking,
        position_sigmas=np.full(len(spots), _POSITION_SIGMA),
        rotation_sigmas=np.full(len(spots), _ROTATION_SIGMA),
        landmarks=spots,
        recurrences=rng.uniform(0.2, 0.9, count)[rows][spots],
        distinct=twins[spots] < 0,
    )
    return Item(model, points, normals, gradients, sizes, twins, np.ones(len(rows), bool))


def _stored_directions(rng, normals: Array, gradients: Array) -> Array:
    """(L, 4, 3) one near each normal, and the others spread round it."""
    shape = (len(normals), _STORED_VIEWS, 1)
    tilts = rng.uniform(np.radians(30), np.radians(60), shape)
    tilts[:, 0] = rng.uniform(0, np.radians(20), (len(normals), 1))
    steps = np.arange(_STORED_VIEWS)[:, None] / (_STORED_VIEWS - 1)
    azimuths = 2 * np.pi * (steps + rng.random((len(normals), 1, 1)))
    across = np.cross(normals, gradients)
    sideways = np.cos(azimuths) * gradients[:, None] + np.sin(azimuths) * across[:, None]
    return np.cos(tilts) * normals[:, None] + np.sin(tilts) * sideways

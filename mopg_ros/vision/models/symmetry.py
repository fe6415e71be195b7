"""The rotations that leave a plain surface as it is."""

import itertools

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.transform import Rotation

from mopg_ros._common import Array
from mopg_ros.values import Surface, Symmetries

# The share of a surface that must land on it again; how near, in diameters and at most in metres.
# Relief beyond that decides where a cup seals.
_SHARE, _TOLERANCE, _MOST_TOLERANCE = 0.985, 0.025, 0.003
_SAMPLES, _FACES, _MOST_ORDER, _MOST_TURNS = 1500, 6, 8, 60
_SAME_TURN, _ROUNDS = np.radians(10), 3


def symmetries_of(surface: Surface) -> Symmetries:
    """Tried about its likeliest axis of revolution, its largest faces and its principal axes."""
    centre = surface.points.mean(axis=0, dtype=float)
    points = surface.points - centre
    tree, sample = KDTree(points), np.random.default_rng(0).choice(points, _SAMPLES)
    diameter = np.linalg.norm(np.ptp(points, axis=0))
    tolerance = max(min(_TOLERANCE * diameter, _MOST_TOLERANCE), 1.2 * surface.spacing)

    def holds(axis: Array, *angles: float) -> bool:
        moved = (
            Rotation.from_rotvec(a * axis).apply(sample[:n]) for n in (100, None) for a in angles
        )
        return all(
            np.mean(tree.query(each, distance_upper_bound=tolerance)[0] < np.inf)
            >= _SHARE - 0.04 * (len(each) < _SAMPLES)
            for each in moved
        )

    principal = np.linalg.eigh(np.cov(points.T))[1].T
    # A turn about an axis of revolution slides each point along the surface.
    moments = np.cross(points, surface.normals)
    axes = [
        np.linalg.eigh(moments.T @ moments)[1][:, 0],
        *_face_normals(surface.normals),
        *principal,
    ]
    if spun := [axis for axis in axes if holds(axis, 0.7, 1.9, 2.8)]:
        is_ball = np.abs(np.array(spun) @ spun[0]).min() < 0.9
        spun = list(principal) if is_ball else spun[:1]
        across = np.linalg.svd(spun[0][None])[2][1]
        turns = [Rotation.from_rotvec(np.pi * across)] * (len(spun) == 1 and holds(across, np.pi))
    else:
        turns = []
        for axis in axes:
            orders = (
                n
                for n in range(_MOST_ORDER, 1, -1)
                if holds(axis, 2 * np.pi / n, n // 2 * 2 * np.pi / n)
            )
            for order in itertools.islice(orders, 1):
                rough = Rotation.from_rotvec(2 * np.pi / order * axis)
                sharp = _sharpened(rough, sample, tree, surface.normals).as_rotvec()
                turns.append(
                    Rotation.from_rotvec(2 * np.pi / order * sharp / np.linalg.norm(sharp))
                )
        turns = _group(turns)
    discrete = np.tile(np.eye(4), (len(turns), 1, 1))
    for motion, turn in zip(discrete, turns, strict=True):
        motion[:3] = np.column_stack([turn.as_matrix(), centre - turn.apply(centre)])
    return Symmetries(discrete, np.reshape([(axis, centre) for axis in spun], (-1, 2, 3)))


def _sharpened(turn: Rotation, sample: Array, tree: KDTree, normals: Array) -> Rotation:
    """The nearby turn that lays the sample closest to the surface."""
    for _ in range(_ROUNDS):
        nearest = tree.query(moved := turn.apply(sample))[1]
        gaps = np.sum((tree.data[nearest] - moved) * normals[nearest], axis=1)
        step = np.linalg.lstsq(np.cross(moved, normals[nearest]), gaps, rcond=0.05)[0]
        turn = Rotation.from_rotvec(step) * turn
    return turn


def _face_normals(normals: Array) -> list[Array]:
    normals = normals[:: 1 + len(normals) // _SAMPLES].astype(float)
    found: list[Array] = []
    while len(found) < _FACES and len(normals):
        alike = normals @ normals.T > np.cos(_SAME_TURN / 2)
        mean = normals[alike[alike.sum(axis=1).argmax()]].mean(axis=0)
        found.append(mean / np.linalg.norm(mean))
        normals = normals[np.abs(normals @ found[-1]) < np.cos(2 * _SAME_TURN)]
    return found


def _group(generators: list[Rotation]) -> list[Rotation]:
    """All their products but the identity; none, if errors keep them from closing."""
    group = [Rotation.identity()]
    for member in group:
        for turn in (generator * member for generator in generators):
            if (Rotation.concatenate(group).inv() * turn).magnitude().min() > _SAME_TURN:
                group.append(turn)
        if len(group) > _MOST_TURNS:
            return []
    return group[1:]

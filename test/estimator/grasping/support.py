"""A plain model to hang grasps on, and the box criterion by brute force with SciPy's rotations."""

import numpy as np
from scipy.spatial.transform import Rotation

from mopg_ros.geometry.sphere import even_directions
from mopg_ros.mixture import Mixture
from mopg_ros.values import Grasp, ObjectModel

VIEWS = even_directions(300)


def plain_model(name="carton", views=VIEWS, distinct=None, **extras):
    """A 10 cm cube standing on the origin, with one feature seen from each of the views."""
    count = len(views)
    onto_view = np.column_stack([-views[:, 1], views[:, 0], np.zeros(count), 1 + views[:, 2]])
    return ObjectModel(
        name=name,
        bounds=np.array([[-0.05, -0.05, 0.0], [0.05, 0.05, 0.1]]),
        descriptors=np.zeros((count, 128), np.uint8),
        positions=0.05 * views + [0, 0, 0.05],
        orientations=Rotation.from_quat(onto_view).as_quat(),
        sizes=np.full(count, 0.005),
        position_sigmas=np.full(count, 0.001),
        rotation_sigmas=np.full(count, 0.1),
        landmarks=np.arange(count),
        recurrences=np.ones(count),
        distinct=np.ones(count, bool) if distinct is None else distinct,
        **extras,
    )


def modes(weights, turns_deg=None, positions=None, mm=0.5, deg=0.2):
    """Modes given by rotation vectors, with deviations along and about the fixed axes."""
    count = len(weights)
    turns = np.zeros((count, 3)) if turns_deg is None else np.radians(turns_deg)
    deviations = np.r_[np.ones(3) * mm / 1000, np.ones(3) * np.radians(deg)]
    return Mixture.from_pose_covariances(
        weights,
        Rotation.from_rotvec(turns).as_quat(),
        np.zeros((count, 3)) if positions is None else positions,
        [np.diag(deviations**2)] * count,
    )


def swing(rotations, axis):
    """The shortest rotations that move the axis as these do."""
    moved = rotations.apply(axis)
    normals = np.cross(axis, moved)
    sines = np.linalg.norm(normals, axis=1, keepdims=True)
    return Rotation.from_rotvec(normals / sines * np.arctan2(sines, (moved @ axis)[:, None]))


def sampled_success(mixture, grasp, estimate, settings, count, twins=(), revolution=None):
    """The share of sampled objects and grippers for which the commanded pose is in the box."""
    rng = np.random.default_rng(1)
    quaternions, translations = mixture.sample(count, rng)
    objects = Rotation.from_quat(quaternions)
    wobble = np.radians(settings.gripper_rotation_error) * rng.standard_normal((count, 3))
    back = (Rotation.from_quat(estimate.orientation) * Rotation.from_rotvec(wobble)).inv()
    reached = estimate.position + settings.gripper_position_error * rng.standard_normal((count, 3))
    shifts = back.apply(objects.apply(grasp.position) + translations - reached)
    free = np.isinf(grasp.tolerance[3:])
    inside = np.zeros(count, bool)
    for twin in (Rotation.identity(), *twins):
        turns = back * objects * twin * Rotation.from_quat(grasp.orientation)
        if revolution is not None:
            turns = swing(turns, Rotation.from_quat(grasp.orientation).inv().apply(revolution))
        if free.sum() == 1:
            turns = swing(turns, free.astype(float))
        elif free.sum() == 2:
            turns = swing(turns, (~free).astype(float)).inv() * turns
        inside |= (np.abs(np.hstack([shifts, turns.as_rotvec()])) <= grasp.tolerance).all(axis=1)
    return inside.mean()


def random_case(rng, size, free=()):
    """A correlated mixture of one to three nearby modes, and a grasp away from the origin."""
    tolerance = np.r_[rng.uniform(0.008, 0.025, 3), np.radians(rng.uniform(6, 20, 3))]
    count = rng.integers(1, 4)
    scales = size * np.r_[[0.015] * 3, [0.15] * 3]
    roots = scales[:, None] * rng.standard_normal((count, 6, 6)) * rng.uniform(0, 0.7, 6)
    offsets = scales * rng.standard_normal((count, 6))
    centre = Rotation.from_quat(rng.standard_normal(4))
    mixture = Mixture.from_pose_covariances(
        rng.uniform(0.1, 1, count),
        (Rotation.from_rotvec(offsets[:, 3:]) * centre).as_quat(),
        offsets[:, :3] + rng.uniform(-1, 1, 3),
        roots @ roots.transpose(0, 2, 1),
    )
    tolerance[list(free)] = np.inf
    orientation = Rotation.from_quat(rng.standard_normal(4)).as_quat()
    return mixture, Grasp("random", rng.uniform(-0.06, 0.06, 3), orientation, tolerance)

"""Judging objects without print, up to the symmetry that a person would give their shapes."""

import math
from functools import cache

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from benchmarks.datasets import info_of, meshes_of
from benchmarks.scoring import PAIRING_DISTANCE, REPORTED_EXISTENCE, Claim, Outcome, Truth, score
from mopg_ros.io.meshes import load_mesh
from mopg_ros.values import ObjectModel

Motions = dict[str, np.ndarray]
"""By a model's name, the motions (N, 4, 4) that leave it as it is."""

_FLIPS = Rotation.create_group("D2").as_matrix()
_DEGREES = np.radians(np.arange(360))
_TURNS = Rotation.from_rotvec(np.outer(_DEGREES, [0, 0, 1])).as_matrix()
# YCB's objects stand along z. All but the bottle look the same upside down.
_GROUPS = {
    "can": (_TURNS[:, None] @ _FLIPS).reshape(-1, 3, 3),
    "box": _FLIPS,
    "bottle": _TURNS[::180],
}
# The cup and the pear have an axis, and the peach is a ball.
_ROUND = {("icbin", 1), ("graspnet", 23)}
_BALL = ("graspnet", 22)


def motions_of(dataset: str, models: dict[int, ObjectModel]) -> Motions:
    """A person's for scans, those that the data set declares, or else those of an exact mesh."""
    return {model.name: _motions(dataset, number, model) for number, model in models.items()}


@cache
def _motions(dataset: str, number: int, model: ObjectModel) -> np.ndarray:
    if dataset == "ycbv" and not len(model):
        return _of_grocery(number, model)
    if dataset == "lmo":
        listed = info_of(dataset)[number].get("symmetries_discrete", [])
        motions = np.reshape([np.eye(4).ravel(), *listed], (-1, 4, 4))
        motions[:, :3, 3] /= 1e3
        return motions
    if (dataset, number) == _BALL:
        return _about(Rotation.random(40_000, random_state=0), model.points.mean(axis=0))
    motions, axes = [np.eye(4), *model.own_symmetries.discrete], model.own_symmetries.continuous
    if (dataset, number) in _ROUND:
        # A turn about the axis slides each point along the surface.
        moments = np.cross(model.points - model.points.mean(axis=0), model.surface.normals)
        axes = [(np.linalg.eigh(moments.T @ moments)[1][:, 0], model.points.mean(axis=0))]
    spins = [_about(Rotation.from_rotvec(np.outer(_DEGREES, a)), point) for a, point in axes[:1]]
    return (np.array(motions)[:, None] @ (spins or [np.eye(4)])[0]).reshape(-1, 4, 4)


def _about(turns: Rotation, point: np.ndarray) -> np.ndarray:
    motions = np.tile(np.eye(4), (len(turns), 1, 1))
    motions[:, :3, :3] = turns.as_matrix()
    motions[:, :3, 3] = point - motions[:, :3, :3] @ point
    return motions


def _of_grocery(number: int, model: ObjectModel) -> np.ndarray:
    vertices, frame = load_mesh(meshes_of("ycbv")[number], "mm").vertices, np.eye(4)
    frame[np.ix_([0, 1, 3], [0, 1, 3])] = trimesh.bounds.oriented_bounds_2D(vertices[:, :2])[0]
    frame[2, 3] = -model.centre[2]
    turns = _GROUPS["box" if "meat" in model.name else model.name.rpartition("_")[2]]
    return np.linalg.inv(frame) @ _about(Rotation.from_matrix(turns), np.zeros(3)) @ frame


def nearest_truth(truth: Truth, rotation: np.ndarray, motions: Motions) -> Truth:
    poses = truth.pose @ motions[truth.model]
    return truth._replace(pose=poses[np.einsum("nij,ij->n", poses[:, :3, :3], rotation).argmax()])


def score_up_to_symmetry(
    claims: list[Claim],
    truths: list[Truth],
    motions: Motions,
    min_existence: float = REPORTED_EXISTENCE,
    within: float = PAIRING_DISTANCE,
) -> list[Outcome]:
    """Each report is judged against the equivalent pose that is nearest to its heaviest one."""

    def nearest(truth: Truth) -> Truth:
        own = (c for c in claims if c.model == truth.model and c.existence >= min_existence)
        options = [(nearest_truth(truth, claim.pose[:3, :3], motions), claim.pose) for claim in own]
        gaps = [math.dist(option.pose[:3, 3], pose[:3, 3]) for option, pose in options]
        return options[np.argmin(gaps)][0] if options else truth

    return score(claims, list(map(nearest, truths)), min_existence, within)

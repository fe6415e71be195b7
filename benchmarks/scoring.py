"""Judge reported poses against the truth, with SciPy and none of the product's maths."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.transform import Rotation
from scipy.stats import chi2

from mopg_ros._common import Array

if TYPE_CHECKING:
    from mopg_ros.estimator import ObjectEstimate, ObjectModel, Sighting
    from mopg_ros.mixture import Mixture

REPORTED_EXISTENCE = 0.5
PAIRING_DISTANCE = 0.10
RIGHT_DEGREES, RIGHT_MILLIMETRES = 10.0, 50.0
REGION_WEIGHT = 0.02
REGION_LIMIT = float(chi2.ppf(0.95, 6))


def pose_matrix(rotation: Rotation, position: Array) -> Array:
    pose = np.eye(4)
    pose[:3, :3], pose[:3, 3] = rotation.as_matrix(), position
    return pose


def heaviest_pose(mixture: Mixture) -> Array:
    quaternion, position, _ = (p[mixture.weights.argmax()] for p in mixture.pose_covariances())
    return pose_matrix(Rotation.from_quat(quaternion), position)


class Truth(NamedTuple):
    """An object that is really there."""

    model: str
    pose: Array
    """4x4, from the model to the frame of the reports."""
    grasps: Mapping[str, Array] | Array
    """T_model_grasp, of its only grasp or by the name of each."""

    @classmethod
    def of(cls, model: ObjectModel, pose: Array) -> Truth:
        named = {
            g.name: pose_matrix(Rotation.from_quat(g.orientation), g.position) for g in model.grasps
        }
        return cls(model.name, pose, named or pose_matrix(Rotation.identity(), model.centre))


class Command(NamedTuple):
    """Where the gripper would be sent."""

    name: str
    pose: Array
    tolerance: Array
    """(6,) half widths along and about the pose's axes."""
    probability: float
    flag: bool


class Claim(NamedTuple):
    """One object as the records and messages give it."""

    model: str
    existence: float
    weights: Array
    poses: Array
    """(K, 4, 4)."""
    covariances: Array
    """(K, 6, 6) as in geometry_msgs/PoseWithCovariance."""
    command: Command

    @classmethod
    def of(cls, estimate: ObjectEstimate) -> Claim:
        quaternions, positions, covariances = estimate.mixture.pose_covariances()
        poses = np.array(list(map(pose_matrix, Rotation.from_quat(quaternions), positions)))
        grasp = estimate.grasp
        target = pose_matrix(Rotation.from_quat(grasp.orientation), grasp.position)
        command = Command(grasp.name, target, grasp.tolerance, grasp.probability, grasp.feasible)
        weights = estimate.mixture.weights
        return cls(estimate.model, estimate.existence, weights, poses, covariances, command)

    @classmethod
    def at(cls, model: str, existence: float, pose: Array) -> Claim:
        """A pose alone, which can be judged right or wrong but has no region and no flag."""
        command = Command("", pose, np.zeros(6), np.nan, False)
        return cls(model, existence, np.zeros(1), pose[None], np.eye(6)[None], command)

    @classmethod
    def of_sighting(cls, sighting: Sighting) -> Claim:
        return cls.at(sighting.model, sighting.existence, heaviest_pose(sighting.mixture))

    @property
    def pose(self) -> Array:
        """That of the heaviest component."""
        return np.asarray(self.poses[np.argmax(self.weights)])


@dataclass(frozen=True)
class Outcome:
    """A report with its true object. A phantom has no truth, and a missed object no report."""

    report: Claim | None
    truth: Truth | None
    degrees: float = np.nan
    millimetres: float = np.nan
    mahalanobis: float = np.nan
    """Squared, to the nearest component of the 95% region."""
    grasp_holds: bool = False

    @property
    def found(self) -> bool:
        return self.report is not None and self.truth is not None

    @property
    def right(self) -> bool:
        return self.degrees <= RIGHT_DEGREES and self.millimetres <= RIGHT_MILLIMETRES

    @property
    def covered(self) -> bool:
        return self.mahalanobis <= REGION_LIMIT

    @property
    def flag(self) -> bool:
        return self.report is not None and self.report.command.flag


def score(
    reports: Iterable[Claim],
    truths: Sequence[Truth],
    min_existence: float = REPORTED_EXISTENCE,
    within: float = PAIRING_DISTANCE,
) -> list[Outcome]:
    """The outcome for each true object, in order, and then for each phantom."""
    reported = [report for report in reports if report.existence >= min_existence]
    partners = _pair(reported, truths, within)
    outcomes = [
        _judge(reported[partners[index]], truth) if index in partners else Outcome(None, truth)
        for index, truth in enumerate(truths)
    ]
    phantoms = [report for i, report in enumerate(reported) if i not in partners.values()]
    return outcomes + [Outcome(report, None) for report in phantoms]


def pose_error(pose: Array, true_pose: Array) -> Array:
    """(6,) the shift, then the turn about the parent frame's axes, from a pose to the truth."""
    turn = Rotation.from_matrix(true_pose[:3, :3] @ pose[:3, :3].T)
    return np.concatenate([true_pose[:3, 3] - pose[:3, 3], turn.as_rotvec()])


def _pair(reports: Sequence[Claim], truths: Sequence[Truth], within: float) -> dict[int, int]:
    """Each truth's report: as many pairs as there can be, and of those the nearest."""
    forbidden = 1e6
    costs = np.full((len(truths), len(reports)), forbidden)
    for row, column in np.ndindex(costs.shape):
        truth, report = truths[row], reports[column]
        distance = np.linalg.norm(truth.pose[:3, 3] - report.pose[:3, 3])
        if truth.model == report.model and distance <= within:
            costs[row, column] = distance
    pairs = zip(*linear_sum_assignment(costs), strict=True)
    return {row: column for row, column in pairs if costs[row, column] < forbidden}


def _judge(report: Claim, truth: Truth) -> Outcome:
    shift, turn = np.linalg.norm(pose_error(report.pose, truth.pose).reshape(2, 3), axis=1)
    distances = [np.inf]
    for k in np.flatnonzero(report.weights >= REGION_WEIGHT):
        error = pose_error(report.poses[k], truth.pose)
        distances.append(error @ np.linalg.solve(report.covariances[k], error))
    holds = _within_tolerance(report.command, truth)
    return Outcome(
        report, truth, float(np.degrees(turn)), float(1000 * shift), min(distances), holds
    )


def _within_tolerance(command: Command, truth: Truth) -> bool:
    grasp = truth.grasps[command.name] if isinstance(truth.grasps, Mapping) else truth.grasps
    miss = pose_error(np.eye(4), np.linalg.inv(command.pose) @ truth.pose @ grasp)
    return bool((np.abs(miss) <= command.tolerance).all())

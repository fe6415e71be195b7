"""The best of an object's grasps under a belief about its pose."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError, weakly_cached
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._advice import advise, sides_of
from mopg_ros.estimator.grasping._box import GraspBox, box_of
from mopg_ros.estimator.grasping._command import best_command
from mopg_ros.estimator.grasping._probability import lattice
from mopg_ros.estimator.grasping._skips import Skipped
from mopg_ros.estimator.grasping._spread import GraspBelief
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.poses import Pose, transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.geometry.vectors import ORIGIN, Vector
from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.components import centred
from mopg_ros.values import USUAL_RUN_UP, Bin, Grasp, GraspEstimate, ObjectModel

_ANY_POSE = np.zeros((0, 7))


def best_grasp(
    model: ObjectModel,
    mixture: Mixture,
    existence: float = 1.0,
    dropped: float = 0.0,
    settings: EstimatorSettings | None = None,
) -> GraspEstimate:
    """The grasp likeliest to succeed, and the pose to command for it; of equals, the first listed.

    The mixture is T_fixed_model. A grasp succeeds when the object exists and its true grasp frame,
    seen from the gripper, lies in the tolerance box. The dropped mass counts as failure.
    """
    if not (0 <= existence <= 1 and 0 <= dropped <= 1):
        raise InputError(f"existence and dropped must lie in [0, 1], not {existence} and {dropped}")
    settings = settings or EstimatorSettings()
    return BoxGrasps(model).ranked(mixture, existence, dropped, settings)[0]


class Limits(NamedTuple):
    """What the user has ruled out for one object."""

    region: tuple[float, ...] = ()
    centre: Vector = ORIGIN
    """The object's."""
    skipped: Skipped = Skipped()
    bin: Bin | None = None

    def holds(self, points: Array) -> Array:
        """(N,) whether points are in the region and in the bin."""
        inside = self.bin.holds(points) if self.bin else np.ones(len(points), bool)
        if self.region:
            inside &= np.all((points >= self.region[:3]) & (points <= self.region[3:]), axis=1)
        return inside

    def allowed(self, poses: Array, closing: bool = True) -> tuple[Array, str, str]:
        """(C,) whether each T_fixed_grasp may be offered; and the reason and detail if none may."""
        inside = self.holds(poses[:, :3, 3]) & self.holds(np.array([self.centre]))
        if not inside.any():
            where = " or the ".join(["bin"] * bool(self.bin) + ["pick_region"] * bool(self.region))
            return inside, "unreachable", f"it is outside the {where}"
        return inside & ~self.skipped.among(poses, closing), "skipped", self.skipped.detail


class BoxGrasps(NamedTuple):
    """A model's grasps without a gripper: each is only a frame with a tolerance box."""

    model: ObjectModel
    limits: Limits = Limits()
    table: Pose | None = None

    def ranked(
        self, mixture: Mixture, existence: float, dropped: float, settings: EstimatorSettings
    ) -> list[GraspEstimate]:
        """The best alone. One that is ruled out is chosen only if all are."""
        belief, best = grasp_belief(mixture, settings), None
        for grasp, box in zip(grasps_of(self.model), _boxes(self.model), strict=True):
            held, pose, insides = best_command(*box, belief, lattice(), _ANY_POSE)
            pose, veto = self._vetted(grasp, pose, box[1])
            if best is None or held - 2 * bool(veto) > best[0] + tuning.NEGLIGIBLE:
                best = held - 2 * bool(veto), grasp, box, (pose, insides), veto
        assert best is not None
        held, grasp, box, command, veto = best
        probability = 0.0 if veto else float(existence * (1.0 - dropped) * held)
        feasible = probability >= 1.0 - settings.failure_probability
        why: tuple[str, str, Array | None] = (*(veto or ("", "")), None)
        if not (feasible or veto):
            why = advise(sides_of(self.model), box, belief, command, existence, dropped)
        orientation, position = map(np.array, command[0])
        tolerance = grasp.tolerance.copy()
        return [
            GraspEstimate(grasp.name, feasible, probability, position, orientation, tolerance, *why)
        ]

    def chance(self, grasp: GraspEstimate, mixture: Mixture, settings: EstimatorSettings) -> float:
        """That a grasp, commanded as it is, holds an object with that pose."""
        box = _boxes(self.model)[[known.name for known in grasps_of(self.model)].index(grasp.name)]
        pose = np.concatenate([grasp.orientation, grasp.position])[None]
        return best_command(*box, grasp_belief(mixture, settings), lattice(), pose)[0]

    def _vetted(
        self, grasp: Grasp, pose: Pose, twins: Array
    ) -> tuple[Pose, tuple[str, str] | None]:
        """The pose, or a twin of it that avoids the table; and why not, if it is ruled out."""
        T_fixed_grasp = pose_matrix(*pose[::-1])
        allowed, reason, detail = self.limits.allowed(T_fixed_grasp[None])
        if not allowed[0]:
            return pose, (reason, detail)
        # The default grasp, and one that is free to tilt, have no way in.
        if self.table is None or not self.model.grasps or np.isinf(grasp.tolerance[3:5]).any():
            return pose, None
        T_table_grasp = np.linalg.solve(pose_matrix(*self.table[::-1]), T_fixed_grasp)
        starts = twins[:, 4:] - quaternion.rotate(twins[:, :4], [0, 0, USUAL_RUN_UP])
        clear = np.flatnonzero(transformed(T_table_grasp, starts)[:, 2] > 0)
        if not len(clear):
            return pose, ("blocked", "the table is in the hand's way")
        if clear[0] == 0:
            return pose, None
        turn, shift = np.split(twins[clear[0]], [4])
        position = transformed(T_fixed_grasp, shift)
        return (tuple(quaternion.multiply(pose[0], turn).tolist()), tuple(position.tolist())), None


def grasp_belief(mixture: Mixture, settings: EstimatorSettings) -> GraspBelief:
    errors = settings.gripper_position_error, math.radians(settings.gripper_rotation_error)
    return GraspBelief(mixture.weights.copy(), centred(mixture.arrays), *errors)


@weakly_cached
def grasps_of(model: ObjectModel) -> tuple[Grasp, ...]:
    return model.grasps or (Grasp("default", model.centre),)


@weakly_cached
def _boxes(model: ObjectModel) -> list[tuple[GraspBox, Array]]:
    return [box_of(grasp, model.symmetries or model.own_symmetries) for grasp in grasps_of(model)]

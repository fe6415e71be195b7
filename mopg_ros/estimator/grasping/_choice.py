"""The best of an object's grasps under a belief about its pose."""

import math

import numpy as np

from mopg_ros._common import Array, InputError, weakly_cached
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._advice import advise, sides_of
from mopg_ros.estimator.grasping._box import GraspBox, box_of
from mopg_ros.estimator.grasping._command import best_command
from mopg_ros.estimator.grasping._probability import lattice
from mopg_ros.estimator.grasping._spread import GraspBelief
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.mixture import Mixture
from mopg_ros.mixture.operations.components import centred
from mopg_ros.values import Grasp, GraspEstimate, ObjectModel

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
    grasps, boxes = _prepared(model)
    belief = _grasp_belief(mixture, settings)
    chosen, (held, pose, insides) = 0, best_command(*boxes[0], belief, lattice(), _ANY_POSE)
    for index in range(1, len(boxes)):
        rival = best_command(*boxes[index], belief, lattice(), _ANY_POSE)
        if rival[0] > held + tuning.NEGLIGIBLE:
            chosen, (held, pose, insides) = index, rival

    probability = float(existence * (1.0 - dropped) * held)
    feasible = probability >= 1.0 - settings.failure_probability
    reason, detail, look_from = (
        ("", "", None)
        if feasible
        else advise(sides_of(model), boxes[chosen], belief, (pose, insides), existence, dropped)
    )
    return GraspEstimate(
        name=grasps[chosen].name,
        feasible=feasible,
        probability=probability,
        position=np.array(pose[1]),
        orientation=np.array(pose[0]),
        tolerance=grasps[chosen].tolerance.copy(),
        reason=reason,
        detail=detail,
        look_from=look_from,
    )


def chance_under(
    grasp: GraspEstimate, model: ObjectModel, mixture: Mixture, settings: EstimatorSettings
) -> float:
    """That a grasp, commanded as it is, holds an object with that pose."""
    grasps, boxes = _prepared(model)
    box = boxes[[known.name for known in grasps].index(grasp.name)]
    pose = np.concatenate([grasp.orientation, grasp.position])[None]
    return best_command(*box, _grasp_belief(mixture, settings), lattice(), pose)[0]


def _grasp_belief(mixture: Mixture, settings: EstimatorSettings) -> GraspBelief:
    errors = settings.gripper_position_error, math.radians(settings.gripper_rotation_error)
    return GraspBelief(mixture.weights.copy(), centred(mixture.arrays), *errors)


@weakly_cached
def _prepared(model: ObjectModel) -> tuple[tuple[Grasp, ...], list[tuple[GraspBox, Array]]]:
    grasps = model.grasps or (Grasp("default", model.centre),)
    return grasps, [box_of(grasp, model.symmetries or model.own_symmetries) for grasp in grasps]

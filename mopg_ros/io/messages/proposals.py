"""Other estimators' poses, from vision_msgs' detections and geometry_msgs/PoseStamped."""

import math
from collections.abc import Collection, Mapping
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.geometry.vectors import NO_TURN, ORIGIN
from mopg_ros.io.messages.fields import Message, frame_of, read_pose, stamp_of
from mopg_ros.io.messages.names import bop_name, ros_names
from mopg_ros.values import ObjectModel, Proposal

# Shares of a model's size: within which its centre is its origin, and by which its box may differ.
_ASIDE, _OTHER_SIZE = 0.02, 0.1


class StampedProposal(NamedTuple):
    model: str
    """Empty if the estimator does not say."""
    stamp: int
    frame: str
    pose: Message
    score: float = 1.0
    box: tuple[float, float, float] | None = None
    """The sizes of a box, if the pose is also that box's."""


def proposal_topic(token: str) -> str:
    return f"~/{token}/proposal"


def proposal_in(message: Message, model: str) -> StampedProposal:
    """Of a PoseStamped."""
    return StampedProposal(model, stamp_of(message), frame_of(message), message.pose)


def proposals_in(message: Message) -> list[StampedProposal]:
    """Of a Detection3DArray or a Detection2DArray, highest score first."""
    proposals = filter(None, (_best_of(detection, message) for detection in message.detections))
    return sorted(proposals, key=lambda proposal: -proposal.score)


def _best_of(detection: Message, array: Message) -> StampedProposal | None:
    best = max(detection.results, key=lambda result: result.hypothesis.score, default=None)
    stamp, frame = stamp_of(detection) or stamp_of(array), frame_of(detection) or frame_of(array)
    found = StampedProposal("", stamp, frame, None)
    if best:
        model, score = best.hypothesis.class_id, best.hypothesis.score
        found = StampedProposal(model, stamp, frame, best.pose.pose, score if model or score else 1)
    place, box = _xyz(found.pose.position) if best else ORIGIN, detection.bbox
    if hasattr(box, "size") and place in (ORIGIN, _xyz(box.center.position)):
        found = found._replace(pose=box.center if place == ORIGIN else found.pose)
        found = found._replace(box=_xyz(box.size))
    return found if found.pose and _xyz(found.pose.position) != ORIGIN else None


def _xyz(vector: Message) -> tuple[float, float, float]:
    return vector.x, vector.y, vector.z


def readings_of(given: StampedProposal, models: Mapping[str, ObjectModel]) -> list[Proposal]:
    """All that it may mean, in its own frame. The picture then decides.

    Without a name it is of any model that its box fits. Estimators differ on a box's pose: it is
    that of the model's origin, of its centre, or, from Isaac ROS, of as far again beyond that.
    """
    pose, readings = proposed_pose(given.pose), []
    names = [_model_meant(given.model, models)] if given.model else _fitting(given.box, models)
    for name in names:
        for offset in _centres(models[name]) if given.box and name in models else [ORIGIN]:
            origin = pose @ pose_matrix(np.negative(offset), NO_TURN)
            readings.append(Proposal(name, origin, given.score))
    return readings


def _centres(model: ObjectModel) -> Array:
    """(N, 3) where a box's centre may be meant to lie, in the model's frame."""
    is_aside = np.linalg.norm(model.centre) > _ASIDE * model.diameter
    return np.outer([0, 1, 2] if is_aside else [0], model.centre)


def _fitting(box: tuple[float, ...] | None, models: Mapping[str, ObjectModel]) -> list[str]:
    if len(models) == 1 or not (box and any(box)):
        return list(models)
    sizes = {name: np.sort(np.ptp(model.bounds, axis=0)) for name, model in models.items()}
    if not (names := [n for n, own in sizes.items() if np.allclose(sorted(box), own, _OTHER_SIZE)]):
        raise InputError("it has no class_id, and its box is the size of no model")
    return names


def _model_meant(class_id: str, models: Collection[str]) -> str:
    """By a model's name, also as a topic has it or after a data set's, or by its BOP number."""
    names = {token: name for name, token in ros_names(models).items()} | {n: n for n in models}
    if class_id not in names and class_id.isascii() and class_id.isdigit() and len(class_id) < 10:
        class_id = bop_name(int(class_id))
    return names.get(class_id) or names.get(class_id.partition("-")[2], class_id)


def proposed_pose(pose: Message) -> Array:
    """4x4. A quaternion far from unit length is a mistake, and no rotation."""
    q = pose.orientation
    if not abs(math.hypot(q.x, q.y, q.z, q.w) - 1) < 0.02:
        raise InputError("its rotation is broken")
    return read_pose(pose)

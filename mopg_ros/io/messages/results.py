"""The estimator's results as messages, and a PoseMixture read back."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from mopg_ros.geometry import quaternion
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.messages.fields import (
    Fields,
    Message,
    header_fields,
    pose_fields,
    time_fields,
    xyzw_fields,
)
from mopg_ros.io.messages.names import object_frame
from mopg_ros.mixture import Mixture
from mopg_ros.values import Bin, GraspEstimate, ObjectEstimate, ObjectModel, ranked_grasps


@dataclass(frozen=True, eq=False)
class Result:
    """What the estimator believes at `stamp` (nanoseconds), in the fixed `frame`."""

    stamp: int
    frame: str
    camera: str | None
    """The frame of the image that this answers; None if only time has passed."""
    objects: Sequence[ObjectEstimate]
    bin: Bin | None = None


def objects_fields(result: Result, tokens: Mapping[str, str]) -> Fields:
    """An ObjectPoseArray. `tokens` are the models' `ros_names`."""
    return {
        "header": header_fields(result.stamp, result.frame),
        "from_image": result.camera is not None,
        "camera_frame_id": result.camera or "",
        "objects": [object_fields(found, tokens[found.model]) for found in result.objects],
    }


def best_copies(result: Result) -> dict[str, int]:
    """For each model with a reported object, the index of the one that its own topics show.

    That is the one with its best ranked grasp; failing that, the likeliest that is not held.
    """
    reported = sorted(
        (o for o in result.objects if o.reported), key=lambda o: o.grasp.reason == "held"
    )
    leading = [found for found, _ in ranked_grasps(reported)]
    return {found.model: result.objects.index(found) for found in reversed(leading + reported)}


def heaviest_pose_fields(header: Fields, found: Fields) -> Fields:
    """A PoseWithCovarianceStamped, from one of the objects of `objects_fields`."""
    return {"header": header, "pose": found["mixture"]["components"][0]["pose"]}


def twist_fields(header: Fields, found: ObjectEstimate) -> Fields:
    """A TwistWithCovarianceStamped."""
    twist = {"linear": xyzw_fields(found.velocity[:3]), "angular": xyzw_fields(found.velocity[3:])}
    return {"header": header, "twist": {"twist": twist, "covariance": found.velocity_covariance}}


def object_frame_fields(header: Fields, found: Fields) -> Fields:
    """A TransformStamped, from one of the objects of `objects_fields`."""
    pose = heaviest_pose_fields(header, found)["pose"]["pose"]
    return {
        "header": header,
        "child_frame_id": found["child_frame_id"],
        "transform": {"translation": pose["position"], "rotation": pose["orientation"]},
    }


def detections_fields(
    result: Result, models: Mapping[str, ObjectModel], tokens: Mapping[str, str]
) -> Fields:
    """A vision_msgs/Detection3DArray of the reported objects, with a hypothesis for each mode."""
    header = header_fields(result.stamp, result.frame)
    detections = [
        {"header": header, "id": object_frame(tokens[found.model], found.id)}
        | _detection_fields(found, models[found.model])
        for found in result.objects
        if found.reported
    ]
    return {"header": header, "detections": detections}


def read_mixture(message: Message) -> Mixture:
    """The distribution in a PoseMixture."""
    poses = [component.pose for component in message.components]
    return Mixture.from_pose_covariances(
        np.array([component.weight for component in message.components]),
        np.array([[getattr(p.pose.orientation, axis) for axis in "xyzw"] for p in poses]),
        np.array([[getattr(p.pose.position, axis) for axis in "xyz"] for p in poses]),
        np.reshape([p.covariance for p in poses], (-1, 6, 6)),
    )


def _components_fields(mixture: Mixture) -> list[Fields]:
    return [
        {"weight": weight, "pose": {"pose": pose_fields(t, q), "covariance": covariance}}
        for weight, q, t, covariance in zip(
            mixture.weights, *mixture.pose_covariances(), strict=True
        )
    ]


def _detection_fields(found: ObjectEstimate, model: ObjectModel) -> Fields:
    results = [
        {
            "hypothesis": {"class_id": found.model, "score": found.existence * mode["weight"]},
            "pose": mode["pose"],
        }
        for mode in _components_fields(found.mixture)
    ]
    turn, position, _ = (part[0] for part in found.mixture.pose_covariances())
    centre = pose_fields(position + quaternion.to_matrix(turn) @ model.centre, turn)
    size = xyzw_fields(model.bounds[1] - model.bounds[0])
    return {"results": results, "bbox": {"center": centre, "size": size}}


def object_fields(found: ObjectEstimate, token: str) -> Fields:
    return {
        "model": found.model,
        "id": found.id,
        "child_frame_id": object_frame(token, found.id),
        "existence": found.existence,
        "last_seen": time_fields(round(found.last_seen * NANOSECONDS)),
        "mixture": {"components": _components_fields(found.mixture), "dropped": found.dropped},
        "grasp": _grasp_fields(found.grasp),
    }


def _grasp_fields(grasp: GraspEstimate) -> Fields:
    return {
        "name": grasp.name,
        "feasible": grasp.feasible,
        "probability": grasp.probability,
        "pose": pose_fields(grasp.position, grasp.orientation),
        "tolerance": grasp.tolerance,
        "reason": grasp.reason,
        "detail": grasp.detail,
        "look_from": xyzw_fields(np.zeros(3) if grasp.look_from is None else grasp.look_from),
    }

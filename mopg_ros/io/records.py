"""Records: one line of JSON for each image, in metres and radians."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.messages.results import Result
from mopg_ros.values import Diagnosis, GraspEstimate, ObjectEstimate


@dataclass(frozen=True, eq=False)
class ImageResult:
    """What the estimator believed after one image, and what it takes to draw that."""

    image: int
    stamp: float
    frame: str
    """The name of the fixed frame."""
    objects: Sequence[ObjectEstimate]
    camera: Camera | None
    """None for an image that could not be used."""
    T_fixed_camera: Array | None = None
    gray: Array | None = None
    """None where only features were recorded."""
    rgb: Array | None = None
    file: str = ""
    """The image's, if it has one."""
    diagnoses: Sequence[Diagnosis] = ()


@dataclass(frozen=True, eq=False, kw_only=True)
class ReplayedImage(ImageResult):
    time: int
    """When the image was recorded, in nanoseconds."""
    published: Result | None = None
    """What the node would publish; None for an image that was not fused."""


def record_of(result: ImageResult) -> dict[str, Any]:
    return {
        "image": int(result.image),
        "stamp": float(result.stamp),
        "frame": result.frame,
        **({"file": result.file} if result.file else {}),
        "objects": [_object_record(found) for found in result.objects],
    }


def record_line(result: ImageResult) -> bytes:
    return json.dumps(record_of(result), allow_nan=False).encode() + b"\n"


def largest_sigmas(covariance: Array) -> tuple[float, float]:
    """The standard deviations along a pose's least certain directions, in metres and radians."""
    variances = np.linalg.eigvalsh([covariance[:3, :3], covariance[3:, 3:]])[:, -1]
    metres, radians = np.sqrt(variances.clip(0)).tolist()
    return metres, radians


def _object_record(found: ObjectEstimate) -> dict[str, Any]:
    columns = zip(found.mixture.weights, *found.mixture.pose_covariances(), strict=True)
    record = {
        "model": found.model,
        "id": int(found.id),
        "existence": float(found.existence),
        "last_seen": float(found.last_seen),
        "dropped": float(found.dropped),
        "components": [
            {"weight": float(weight), **_pose(t, q), "covariance": covariance.ravel().tolist()}
            for weight, q, t, covariance in columns
        ],
        "velocity": {"linear": found.velocity[:3].tolist(), "angular": found.velocity[3:].tolist()},
        "grasp": _grasp_record(found.grasp),
    }
    if found.visible is None:
        return record
    return record | {"grasps": list(map(_grasp_record, found.grasps)), "visible": found.visible}


def _grasp_record(grasp: GraspEstimate) -> dict[str, Any]:
    record = {
        "feasible": bool(grasp.feasible),
        "probability": float(grasp.probability),
        **_pose(grasp.position, grasp.orientation),
        "stamp": float(grasp.stamp),
        "name": grasp.name,
        # JSON has no infinity, so a free axis is null.
        "tolerance": [None if half == float("inf") else half for half in grasp.tolerance.tolist()],
        "reason": grasp.reason,
        "detail": grasp.detail,
        "look_from": None if grasp.look_from is None else grasp.look_from.tolist(),
    }
    if grasp.opening is not None:
        record["opening"] = grasp.opening
    if grasp.joints is not None:
        record["joints"] = dict(grasp.joints)
    if grasp.gripper:
        record["harm"] = min(float(grasp.harm), 1 - record["probability"])
        command = grasp.T_fixed_command
        record["command"] = _pose(command[:3, 3], quaternion.from_matrix(command[:3, :3]))
    if held := grasp.in_hand:
        pose = _pose(held.T_grasp_model[:3, 3], quaternion.from_matrix(held.T_grasp_model[:3, :3]))
        record["in_hand"] = pose | {"covariance": held.covariance.ravel().tolist()}
    return record


def _pose(position: Array, orientation: Array) -> dict[str, Any]:
    return {"position": position.tolist(), "orientation_xyzw": orientation.tolist()}

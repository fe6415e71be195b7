"""The estimator's results as a visualization_msgs/MarkerArray."""

from collections.abc import Iterator, Mapping
from functools import lru_cache

import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.convex import hull_triangles
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.geometry.vectors import NO_TURN
from mopg_ros.io.messages.fields import Fields, header_fields, pose_fields, time_fields, xyzw_fields
from mopg_ros.io.messages.names import object_frame
from mopg_ros.io.messages.results import Result
from mopg_ros.mixture import Mixture
from mopg_ros.values import (
    BOX_EDGES,
    REGION_WEIGHT,
    Bin,
    GraspEstimate,
    Gripper,
    ObjectEstimate,
    ObjectModel,
    pick_order,
)

_ARROW, _CUBE, _SPHERE, _LINE_LIST, _TEXT, _TRIANGLE_LIST = 0, 1, 2, 5, 9, 11
_DELETE_ALL: Fields = {"action": 3}

_Colour = tuple[float, float, float]
_GREEN, _RED = (0.2, 0.9, 0.3), (1.0, 0.25, 0.2)
_WHITE, _CYAN, _YELLOW = (1.0, 1.0, 1.0), (0.2, 0.8, 1.0), (1.0, 0.8, 0.1)
_AXIS_COLOURS = (_RED, _GREEN, (0.3, 0.45, 1.0))

# The square root of chi-squared's 95% quantile, for three degrees of freedom.
_SIGMAS = 2.7955
# The heaviest mode must not hide the samples inside it, and the lightest must still be seen.
_OPACITY_OF_CERTAINTY, _LEAST_OPACITY = 0.6, 0.05
_SAMPLES = 16
_UNTURNED = np.array(NO_TURN)


def markers_fields(
    result: Result,
    models: Mapping[str, ObjectModel],
    tokens: Mapping[str, str],
    lifetime: float = 0.0,
) -> Fields:
    """A MarkerArray of the reported objects. `tokens` are the models' `ros_names`.

    It first deletes all earlier markers, so a reader that loses a message or seeks in a bag is
    left with no ghost. Markers expire after `lifetime` seconds; 0 keeps them.
    """
    header = header_fields(result.stamp, result.frame)
    lasting = {"lifetime": time_fields(round(lifetime * NANOSECONDS)), "frame_locked": True}
    order = pick_order(result.objects)
    drawn = [
        marker
        for found in result.objects
        if found.reported
        for marker in _object(found, models[found.model], tokens[found.model], order.get(found.id))
    ]
    drawn += [_hand(found.grasp) for found in result.objects if order.get(found.id) == 1]
    drawn += _walls(result.bin) if result.bin else ()
    numbered = [marker | lasting | {"id": number} for number, marker in enumerate(drawn)]
    return {"markers": [{"header": header, **m} for m in [_DELETE_ALL, *numbered]]}


def warm_up_markers() -> None:
    """Load the kernels of drawing, so that the first viewer does not hold up a node."""
    turns, _ = Mixture([1.0], [_UNTURNED], np.zeros((1, 6)), [np.eye(6)]).sample(1, 0)
    quaternion.from_matrix(quaternion.to_matrix(turns))


def _object(
    found: ObjectEstimate, model: ObjectModel, token: str, turn: int | None
) -> Iterator[Fields]:
    turns, positions, covariances = found.mixture.pose_covariances()
    for k, weight in enumerate(found.mixture.weights.tolist()):
        if k == 0 or weight >= REGION_WEIGHT:
            yield _outline(model, pose_fields(positions[k], turns[k]), weight)
            yield _ellipsoid(positions[k], covariances[k, :3, :3], weight)
    yield from _samples(found, model.diameter)
    centre = positions[0] + quaternion.to_matrix(turns[0]) @ model.centre
    name = f"[{turn}]\n" * bool(turn) + object_frame(token, found.id)
    yield from _grasp(found, name, centre, model.diameter)
    if found.grasp.look_from is not None:
        yield _advice(centre, found.grasp.look_from, model.diameter)


def _outline(model: ObjectModel, pose: Fields, weight: float) -> Fields:
    lines = _lines("outline", model.corners[BOX_EDGES.ravel()], 0.008 * model.diameter)
    return lines | {"pose": pose, "color": _colour(_WHITE, weight)}


def _ellipsoid(position: Array, covariance: Array, weight: float) -> Fields:
    variances, axes = np.linalg.eigh(covariance)
    turn = quaternion.from_matrix(axes * np.sign(np.linalg.det(axes)))
    ellipsoid = _shape(
        "modes", _SPHERE, 2 * _SIGMAS * np.sqrt(variances.clip(1e-12)), position, turn
    )
    return ellipsoid | {"color": _colour(_CYAN, _OPACITY_OF_CERTAINTY * weight)}


def _samples(found: ObjectEstimate, size: float) -> Iterator[Fields]:
    # One seed, so that the samples stand still while the belief does.
    turns, positions = found.mixture.sample(_SAMPLES, 0)
    tips = positions[:, :, None] + 0.15 * size * quaternion.to_matrix(turns)
    for axis, colour in enumerate(_AXIS_COLOURS):
        ends = np.hstack([positions, tips[:, :, axis]]).reshape(-1, 3)
        yield _lines("samples", ends, 0.003 * size) | {"color": _colour(colour)}


def _grasp(found: ObjectEstimate, name: str, centre: Array, size: float) -> Iterator[Fields]:
    grasp = found.grasp
    colour = _GREEN if grasp.feasible else _RED
    sides = np.minimum(2 * grasp.tolerance[:3], size)
    box = _shape("grasp", _CUBE, sides, grasp.position, grasp.orientation)
    yield box | {"color": _colour(colour, 0.8)}
    label = _shape("label", _TEXT, np.array([0, 0, 0.07 * size]), centre + [0, 0, 0.6 * size])
    # rviz's font has little beyond ASCII, and rviz2 draws a space far too wide.
    text = f"{name}\n{min(grasp.probability, 0.999):.1%}\n{grasp.reason or 'graspable'}"
    yield label | {"color": _colour(colour), "text": text}


def _walls(found: Bin) -> Iterator[Fields]:
    turn = quaternion.from_matrix(found.T_fixed_bin[:3, :3])
    for middle, sizes in found.walls:
        wall = _shape("bin", _CUBE, sizes, transformed(found.T_fixed_bin, middle), turn)
        yield wall | {"color": _colour(_CYAN, 0.25)}


def _hand(grasp: GraspEstimate) -> Fields:
    assert grasp.gripper is not None
    corners = _triangles(grasp.gripper, grasp.opening)
    hand = _shape("hand", _TRIANGLE_LIST, np.ones(3), grasp.position, grasp.orientation)
    return hand | {"points": corners, "color": _colour(_GREEN, 0.5)}


@lru_cache(8)
def _triangles(gripper: Gripper, opening: float | None) -> list[Fields]:
    hulls = map(hull_triangles, gripper.parts(opening))
    return [xyzw_fields(corner) for vertices, faces in hulls for corner in vertices[faces.ravel()]]


def _advice(centre: Array, look_from: Array, size: float) -> Fields:
    """An arrow along the line of sight that would tell most."""
    ends = centre + size * np.outer([1.2, 0.78], look_from)
    arrow = _shape("look_next", _ARROW, size * np.array([0.025, 0.06, 0.1]), np.zeros(3))
    return arrow | {"points": list(map(xyzw_fields, ends)), "color": _colour(_YELLOW)}


def _lines(namespace: str, ends: Array, width: float) -> Fields:
    lines = _shape(namespace, _LINE_LIST, np.array([width, 0, 0]), np.zeros(3))
    return lines | {"points": list(map(xyzw_fields, ends))}


def _shape(
    namespace: str, kind: int, scale: Array, position: Array, turn: Array = _UNTURNED
) -> Fields:
    pose = pose_fields(position, turn)
    return {"ns": namespace, "type": kind, "scale": xyzw_fields(scale), "pose": pose}


def _colour(colour: _Colour, opacity: float = 1.0) -> Fields:
    return dict(zip("rgba", (*colour, max(opacity, _LEAST_OPACITY)), strict=True))

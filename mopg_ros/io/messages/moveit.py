"""Objects as moveit_msgs/CollisionObject, and grasps as moveit_msgs/Grasp."""

from collections.abc import Iterator, Mapping

import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.convex import hull_triangles
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.sphere import even_directions
from mopg_ros.io.messages.fields import Fields, header_fields, pose_fields, xyzw_fields
from mopg_ros.io.messages.grasps import command_pose_fields
from mopg_ros.io.messages.names import object_frame
from mopg_ros.io.messages.results import Result
from mopg_ros.values import Bin, ObjectEstimate, ObjectModel

ADD, REMOVE, MOVE = b"\x00", b"\x01", b"\x03"
_BIN, _BOX = "bin", 1

# Metres by which a corner must have moved: each update makes MoveIt check its plans again.
_NOTABLE_MOVE = 0.001
# Seconds between detaching an object and removing it: the two go on different topics.
_DETACHING = 0.5
# Metres. MoveIt refuses any contact, but a hand may brush an object: so each mesh lies this far
# within its object. And this near to a held object, a neighbour may overlap it, and is left out.
_INSET, _TOUCHING = 0.003, 0.01
_FACES = np.vstack([np.eye(3), -np.eye(3), even_directions(120)])


class CollisionObjects:
    """What a planning scene has been told, and what it must be told next."""

    def __init__(self) -> None:
        self._told: dict[str, tuple[ObjectModel, Array]] = {}
        """By id: the model, and where its corners were."""
        self._outdated: set[str] = set()
        self._bin: Bin | None = None
        self._attached: dict[int, Fields] = {}
        """By the object's id, the AttachedCollisionObject that would detach it."""
        self._detached: dict[str, float] = {}
        """MoveIt has put these back in its world, at such times."""

    def attach(
        self, result: Result, found: ObjectEstimate, model: ObjectModel, token: str, links: Fields
    ) -> Fields:
        """An AttachedCollisionObject, given its `link_name` and `touch_links`. With it, MoveIt
        takes the object out of its world; a MOVE or a REMOVE after that would be an error."""
        name, header = object_frame(token, found.id), header_fields(result.stamp, result.frame)
        self._told.pop(name, None)
        self._attached[found.id] = links | {"object": {"id": name, "operation": REMOVE}}
        placed = {"header": header, "id": name, "pose": _pose_of(found)}
        return links | {"object": placed | _addition(model)}

    def detach(self, object_id: int, now: float) -> Fields | None:
        """The AttachedCollisionObject, if it was attached. `now` is as in `changes`."""
        if detaching := self._attached.pop(object_id, None):
            self._detached[detaching["object"]["id"]] = now
        return detaching

    def start_again(self) -> None:
        """Add all objects anew, for a reader that has just come."""
        self._outdated = {*self._told, _BIN}

    def changes(
        self,
        result: Result,
        models: Mapping[str, ObjectModel],
        tokens: Mapping[str, str],
        now: float = 0.0,
    ) -> Iterator[Fields]:
        """CollisionObjects. `now` is in seconds on a steady clock."""
        header = header_fields(result.stamp, result.frame)
        reported = [found for found in result.objects if found.reported]
        held = [found for found in reported if found.grasp.reason == "held"]
        loose = [
            found
            for found in reported
            if found not in held and not any(_touches(found, other, models) for other in held)
        ]
        present = {object_frame(tokens[found.model], found.id): found for found in loose}
        for name in [name for name, when in self._detached.items() if now - when > _DETACHING]:
            del self._detached[name]
            yield {"header": header, "id": name, "operation": REMOVE}
        for name in sorted(self._told.keys() - present.keys()):
            del self._told[name]
            yield {"header": header, "id": name, "operation": REMOVE}
        for name, found in present.items():
            model, T = models[found.model], found.T_fixed_model
            corners, (told, before) = transformed(T, model.corners), self._told.get(name, (None, 0))
            if told is not model or name in self._outdated:
                change = _addition(model)
            elif np.linalg.norm(corners - before, axis=1).max() > _NOTABLE_MOVE:
                change = {"operation": MOVE}
            else:
                continue
            self._told[name] = model, corners
            yield {"header": header, "id": name, "pose": _pose_of(found), **change}
        if result.bin is not self._bin or (result.bin and _BIN in self._outdated):
            change = _walls(result.bin) if result.bin else {"operation": REMOVE}
            self._bin = result.bin
            yield {"header": header, "id": _BIN, **change}
        self._outdated.clear()


def moveit_grasp_fields(result: Result, found: ObjectEstimate, token: str) -> Fields:
    """The gripper comes in along the grasp's z axis. Its postures are the user's to fill in."""
    header, grasp = header_fields(result.stamp, result.frame), found.grasp
    approach, retreat, back = (
        {
            "direction": {"header": header, "vector": xyzw_fields(direction)},
            "desired_distance": grasp.run_up,
            "min_distance": grasp.run_up / 2,
        }
        for direction in (grasp.approach, grasp.retreat, -grasp.approach)
    )
    return {
        "id": grasp.name,
        "grasp_pose": {"header": header, "pose": command_pose_fields(grasp)},
        "grasp_quality": grasp.probability,
        "pre_grasp_approach": approach,
        "post_grasp_retreat": retreat,
        "post_place_retreat": back,
        "allowed_touch_objects": [object_frame(token, found.id)],
    }


def _touches(one: ObjectEstimate, other: ObjectEstimate, models: Mapping[str, ObjectModel]) -> bool:
    """Whether the other's surface comes near the one's box."""
    (low, high), points = models[one.model].bounds, models[other.model].points
    T_one_other = np.linalg.solve(one.T_fixed_model, other.T_fixed_model)
    points = transformed(T_one_other, points[:: 1 + len(points) // 1000])
    return bool(((low - _TOUCHING < points) & (points < high + _TOUCHING)).all(axis=1).any())


def _pose_of(found: ObjectEstimate) -> Fields:
    pose = found.T_fixed_model
    return pose_fields(pose[:3, 3], quaternion.from_matrix(pose[:3, :3]))


def _walls(found: Bin) -> Fields:
    pose = found.T_fixed_bin
    return {
        "operation": ADD,
        "pose": pose_fields(pose[:3, 3], quaternion.from_matrix(pose[:3, :3])),
        "primitives": [{"type": _BOX, "dimensions": sizes} for _, sizes in found.walls],
        "primitive_poses": [{"position": xyzw_fields(middle)} for middle, _ in found.walls],
    }


def _addition(model: ObjectModel) -> Fields:
    return {"operation": ADD, "meshes": [_hull(model)], "mesh_poses": [{}]}


@weakly_cached
def _hull(model: ObjectModel) -> Fields:
    """A shape_msgs/Mesh of few faces just within the object's convex hull; or within its box, if
    that is all that is known of some sides."""
    from scipy.spatial import HalfspaceIntersection

    points = model.points if model.has_whole_surface else model.corners
    middle = points.mean(0, float)
    reaches = np.array([((points - middle) @ face).max() for face in _FACES]) + 1e-4
    reaches = np.maximum(reaches - _INSET, reaches / 2) + _FACES @ middle
    solid = HalfspaceIntersection(np.column_stack([_FACES, -reaches]), middle)
    vertices, triangles = hull_triangles(np.unique(solid.intersections.round(5), axis=0))
    return {
        "vertices": list(map(xyzw_fields, vertices)),
        "triangles": [{"vertex_indices": triangle} for triangle in triangles],
    }

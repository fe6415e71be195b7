"""Objects as moveit_msgs/CollisionObject, and grasps as moveit_msgs/Grasp."""

from collections.abc import Iterator, Mapping

import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.placements import transformed
from mopg_ros.geometry.sphere import even_directions
from mopg_ros.io.messages.fields import Fields, header_fields, pose_fields, xyzw_fields
from mopg_ros.io.messages.names import object_frame
from mopg_ros.io.messages.results import Result
from mopg_ros.values import ObjectEstimate, ObjectModel

ADD, REMOVE, MOVE = b"\x00", b"\x01", b"\x03"

# Metres by which a corner must have moved: each update makes MoveIt check its plans again.
_NOTABLE_MOVE = 0.001
# Metres: the wanted and the least length of the approach and the retreat.
_RUN_UP, _LEAST_RUN_UP = 0.1, 0.05
_FACES = np.vstack([np.eye(3), -np.eye(3), even_directions(120)])


class CollisionObjects:
    """What a planning scene has been told, and what it must be told next."""

    def __init__(self) -> None:
        self._told: dict[str, tuple[ObjectModel, Array]] = {}
        """By id: the model, and where its corners were."""
        self._outdated: set[str] = set()

    def start_again(self) -> None:
        """Add all objects anew, for a reader that has just come."""
        self._outdated = set(self._told)

    def changes(
        self, result: Result, models: Mapping[str, ObjectModel], tokens: Mapping[str, str]
    ) -> Iterator[Fields]:
        header = header_fields(result.stamp, result.frame)
        present = {object_frame(tokens[o.model], o.id): o for o in result.objects if o.reported}
        for name in sorted(self._told.keys() - present.keys()):
            del self._told[name]
            yield {"header": header, "id": name, "operation": REMOVE}
        for name, found in present.items():
            model, T = models[found.model], found.T_fixed_model
            corners, (told, before) = transformed(T, model.corners), self._told.get(name, (None, 0))
            if told is not model or name in self._outdated:
                change = {"operation": ADD, "meshes": [_hull(model)], "mesh_poses": [{}]}
            elif np.linalg.norm(corners - before, axis=1).max() > _NOTABLE_MOVE:
                change = {"operation": MOVE}
            else:
                continue
            self._told[name] = model, corners
            pose = pose_fields(T[:3, 3], quaternion.from_matrix(T[:3, :3]))
            yield {"header": header, "id": name, "pose": pose, **change}
        self._outdated.clear()


def moveit_grasp_fields(result: Result, found: ObjectEstimate, token: str) -> Fields:
    """The gripper comes in along the grasp's z axis. Its postures are the user's to fill in."""
    header, grasp = header_fields(result.stamp, result.frame), found.grasp
    inwards = quaternion.to_matrix(grasp.orientation)[:, 2]
    approach, retreat = (
        {
            "direction": {"header": header, "vector": xyzw_fields(direction)},
            "desired_distance": _RUN_UP,
            "min_distance": _LEAST_RUN_UP,
        }
        for direction in (inwards, -inwards)
    )
    return {
        "id": grasp.name,
        "grasp_pose": {"header": header, "pose": pose_fields(grasp.position, grasp.orientation)},
        "grasp_quality": grasp.probability,
        "pre_grasp_approach": approach,
        "post_grasp_retreat": retreat,
        "post_place_retreat": retreat,
        "allowed_touch_objects": [object_frame(token, found.id)],
    }


@weakly_cached
def _hull(model: ObjectModel) -> Fields:
    """A shape_msgs/Mesh of few faces that holds all of the object; its box, if that is all that is
    known of some sides."""
    from scipy.spatial import ConvexHull, HalfspaceIntersection

    points = model.points if model.has_whole_surface else model.corners
    reaches = np.array([(points @ face).max() for face in _FACES]) + 1e-4
    solid = HalfspaceIntersection(np.column_stack([_FACES, -reaches]), points.mean(0, float))
    hull = ConvexHull(np.unique(solid.intersections.round(5), axis=0))
    triangles = np.searchsorted(hull.vertices, hull.simplices)
    vertices = hull.points[hull.vertices]
    normals = np.cross(*np.diff(vertices[triangles], axis=1).swapaxes(0, 1))
    inverted = np.sum(normals * hull.equations[:, :3], axis=1) < 0
    triangles[inverted] = triangles[inverted, ::-1]
    return {
        "vertices": list(map(xyzw_fields, vertices)),
        "triangles": [{"vertex_indices": triangle} for triangle in triangles],
    }

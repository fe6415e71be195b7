"""Which messages a result becomes, for the estimator node and a replay's bag alike."""

from collections.abc import Container, Iterator, Mapping

from mopg_ros.io.messages.fields import TF, Fields
from mopg_ros.io.messages.grasps import details_fields, ranking_fields
from mopg_ros.io.messages.results import (
    Result,
    best_copies,
    heaviest_pose_fields,
    object_frame_fields,
    objects_fields,
    twist_fields,
)
from mopg_ros.values import ranked_grasps

OBJECTS, MARKERS, SURFACES, FRAMES = "~/objects", "~/markers", "~/surfaces", "/tf"
GRASPS, DETAILS = "~/grasps", "~/grasp_details"


def pose_topic(token: str) -> str:
    return f"~/{token}/pose"


def twist_topic(token: str) -> str:
    return f"~/{token}/twist"


def flag_topic(token: str) -> str:
    return f"~/{token}/graspable"


def publications(
    result: Result, tokens: Mapping[str, str], unread: Container[str] = ()
) -> Iterator[tuple[str, str, Fields]]:
    """The topic, type and fields of each message but the markers, in the order of sending. Those of
    the grasps take longest, and are left out if `unread`."""
    fields = objects_fields(result, tokens)
    header, objects = fields["header"], fields["objects"]
    best = best_copies(result)
    # Poses go first, so that whoever acts on a flag already has the pose that it is about.
    for model, index in best.items():
        pose = heaviest_pose_fields(header, objects[index])
        yield pose_topic(tokens[model]), "geometry_msgs/msg/PoseWithCovarianceStamped", pose
        twist = twist_fields(header, result.objects[index])
        yield twist_topic(tokens[model]), "geometry_msgs/msg/TwistWithCovarianceStamped", twist
    ranking = ranked_grasps(result.objects)
    if DETAILS not in unread:
        details = {"header": header, "details": details_fields(ranking)}
        yield DETAILS, "mopg_ros/msg/GraspDetailArray", details
    if GRASPS not in unread:
        yield GRASPS, "mopg_ros/msg/RankedGraspArray", ranking_fields(header, ranking, tokens)
    for model, token in tokens.items():
        feasible = model in best and result.objects[best[model]].grasp.feasible
        yield flag_topic(token), "std_msgs/msg/Bool", {"data": feasible}
    yield OBJECTS, "mopg_ros/msg/ObjectPoseArray", fields
    if best and result.frame:
        transforms = [
            object_frame_fields(header, written)
            for written, found in zip(objects, result.objects, strict=True)
            if found.reported
        ]
        yield FRAMES, TF, {"transforms": transforms}

import numpy as np
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mopg_ros.io.messages.fields import frame_of, read_transform, stamp_of
from mopg_ros.io.messages.results import (
    Result,
    best_copies,
    object_frame_fields,
    objects_fields,
    read_mixture,
)
from mopg_ros.io.messages.topics import publications
from mopg_ros.mixture import Mixture
from mopg_ros.values import GraspEstimate, ObjectEstimate
from test.io.messages.wire import received

STAMP = 1_800_000_000_123_456_789
TURNS = Rotation.random(2, 0)
MIXTURE = Mixture(
    [0.75, 0.25],
    TURNS.as_quat(),
    [[0, 0, 0, 0.1, 0.2, 0.3], [0, 0, 0, 0.4, 0.5, 0.6]],
    [np.diag([1, 4, 9, 2, 3, 5]) * 1e-5] * 2,
)
TOKENS = {"sea salt": "sea_salt"}


def found(number, *, model="sea salt", existence=0.9, feasible=False):
    grasp = GraspEstimate(
        name="top",
        feasible=feasible,
        probability=0.5,
        position=np.array([1.0, 2.0, 3.0]),
        orientation=np.array([0.0, 0.0, 0.0, 1.0]),
        tolerance=np.array([0.01, 0.01, 0.01, 0.1, 0.1, np.inf]),
        reason="ambiguous",
        detail="two poses fit",
        look_from=np.array([0.0, 1.0, 0.0]),
    )
    return ObjectEstimate(model, number, existence, MIXTURE, 0.01, 12.5, grasp)


def delivered(camera="optical"):
    fields = objects_fields(Result(STAMP, "odom", camera, [found(3)]), TOKENS)
    return received("mopg_ros/ObjectPoseArray", fields)


def test_a_result_keeps_its_exact_stamp_and_its_grasp():
    message = delivered()
    (first,) = message.objects
    assert (stamp_of(message), frame_of(message)) == (STAMP, "odom")
    assert (first.model, first.id, first.child_frame_id) == ("sea salt", 3, "sea_salt_3")
    assert (first.last_seen.sec, first.last_seen.nanosec) == (12, 500_000_000)
    grasp = first.grasp
    assert (grasp.reason, grasp.pose.position.z, grasp.look_from.y) == ("ambiguous", 3, 1)
    assert grasp.tolerance[5] == np.inf
    assert message.from_image and not delivered(camera=None).from_image


def test_the_covariance_is_position_then_rotation_about_the_fixed_axes():
    quaternions, translations = MIXTURE.drop(keep=1)[0].sample(40_000, 0)
    turns = (Rotation.from_quat(np.array(quaternions)) * TURNS[0].inv()).as_rotvec()
    sampled = np.cov(np.hstack([translations, turns]).T)
    sent = delivered().objects[0].mixture.components[0].pose.covariance.reshape(6, 6)
    scale = np.sqrt(np.outer(sampled.diagonal(), sampled.diagonal()))
    assert_allclose(sent / scale, sampled / scale, atol=0.03)


def test_a_received_mixture_has_the_density_that_was_sent():
    poses = MIXTURE.sample(50, 0)
    assert_allclose(read_mixture(delivered().objects[0].mixture).pdf(*poses), MIXTURE.pdf(*poses))


def test_an_objects_frame_is_its_heaviest_mode():
    fields = objects_fields(Result(STAMP, "odom", None, [found(3)]), TOKENS)
    frame = object_frame_fields(fields["header"], fields["objects"][0])
    translation, rotation = read_transform(received("geometry_msgs/TransformStamped", frame))
    assert_allclose(translation, [0.1, 0.2, 0.3])
    assert (Rotation.from_quat(rotation) * TURNS[0].inv()).magnitude() < 1e-12


def test_the_best_copy_is_the_oldest_graspable_or_else_the_likeliest():
    objects = [
        found(1),
        found(5, feasible=True),
        found(4, feasible=True),
        found(7, model="tea"),
        found(6, model="tea", existence=0.6),
        found(8, model="rice", existence=0.4),
    ]
    assert best_copies(Result(STAMP, "odom", None, objects)) == {"sea salt": 2, "tea": 3}


def test_a_pose_goes_out_before_its_flag_and_a_candidate_gets_only_a_lowered_flag():
    objects = [found(3, feasible=True), found(4, model="tea", existence=0.4)]
    sent = publications(Result(STAMP, "odom", None, objects), TOKENS | {"tea": "tea"})
    messages = {topic: received(kind.replace("/msg/", "/"), fields) for topic, kind, fields in sent}
    flags = ["~/sea_salt/graspable", "~/tea/graspable"]
    assert list(messages) == [
        "~/sea_salt/pose",
        "~/sea_salt/twist",
        "~/grasp_details",
        "~/grasps",
        *flags,
        "~/objects",
        "/tf",
    ]
    assert [messages[topic].data for topic in flags] == [True, False]
    assert [frame.child_frame_id for frame in messages["/tf"].transforms] == ["sea_salt_3"]

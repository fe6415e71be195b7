import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.demo.scene import CAMERA
from mopg_ros.estimator import Estimator
from mopg_ros.geometry.transform_tree import TransformTree
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import add_transform, header_fields, transform_fields
from mopg_ros.io.messages.pictures import picture_fields
from mopg_ros.io.node_settings import NodeSettings
from mopg_ros.pipeline import _picture_shelf
from mopg_ros.pipeline.feature_input import FeatureInput
from mopg_ros.pipeline.mounts import Mounts
from mopg_ros.values import MAX_CAMERAS, Picture
from test.io.messages.wire import received
from test.simulated_objects import box


class Robot:
    """A `FeatureInput` with its tf, whose cameras are as many metres up as seconds have passed."""

    def __init__(self, **settings):
        self.tree, self.reports = TransformTree(), []
        self.input = FeatureInput(
            NodeSettings(**settings), Mounts(self.tree, {}), self.reports.append
        )

    def image(self, second, camera="optical", sequence=0, **info):
        header = header_fields(second * NANOSECONDS, camera)
        fields = {"header": header, "sequence": sequence}
        fields["camera_info"] = camera_info_fields(CAMERA, header) | info
        self.input.add(received("mopg_ros/FeatureDetections", fields), now=0.0)

    def picture(self, second, **changes):
        picture = Picture((0, 0, 8, 8), np.full((8, 8), 10 * second, np.uint8))
        fields = picture_fields(picture, header_fields(second * NANOSECONDS, "optical"))
        self.input.pictures.expected = True
        self.input.pictures.add(received("mopg_ros/Picture", fields | changes))

    def tf(self, *seconds, camera="optical"):
        for second in seconds:
            pose = np.eye(4)
            pose[2, 3] = second
            fields = transform_fields(second * NANOSECONDS, "odom", camera, pose)
            add_transform(
                self.tree, received("geometry_msgs/TransformStamped", fields), static=False
            )

    def heights(self, now=0.0):
        return [view.T_fixed_camera[2, 3] for view in self.input.views(now)]

    def fuse(self, estimator):
        (view,) = self.input.views(0.0)
        return self.input.fuse(view, estimator)


def test_an_image_waits_for_the_pose_at_its_own_stamp():
    robot = Robot(fixed_frame="/odom")
    robot.tf(1)
    robot.image(2, "/optical")
    assert robot.heights() == []
    robot.tf(5)
    assert robot.heights() == [2] and robot.reports == []


def test_tf_that_never_comes_costs_the_image_and_the_frames_are_named():
    robot = Robot(fixed_frame="odom")
    robot.image(2)
    assert robot.heights(now=1.0) == []
    (report,) = robot.reports
    assert "no transform from 'odom' to 'optical' at 2.000 s" in report
    assert (robot.input.dropped["no tf"], list(robot.input.missing_tf)) == (1, ["optical"])
    robot.tf(3)
    robot.image(3)
    assert robot.heights() == [3] and not robot.input.missing_tf


def test_gaps_in_a_cameras_sequence_count_as_lost_but_a_restart_does_not():
    robot = Robot()
    for camera, sequence in (("a", 7), ("b", 1), ("a", 10), ("b", 2), ("a", 1), ("a", 2)):
        robot.image(1, f"{camera}_optical", sequence)
    assert robot.input.dropped["lost"] == 2


def stereo_p(baseline):
    return np.column_stack([CAMERA.matrix, [-CAMERA.focal * baseline, 0, 0]])


@pytest.mark.parametrize(
    ("stereo_frame", "frame", "info_frame", "shift"),
    [
        ("auto", "left_optical", "left_optical", 0.1),
        ("auto", "right_optical", "right_optical", 0.0),
        ("auto", "infra2_optical", "infra1_optical", 0.0),
        ("own", "second_optical", "second_optical", 0.0),
        ("first", "right_arm_optical", "right_arm_optical", 0.1),
    ],
)
def test_the_baseline_counts_unless_tf_holds_it(stereo_frame, frame, info_frame, shift):
    robot = Robot(fixed_frame="odom", stereo_frame=stereo_frame)
    robot.tf(1, camera=frame)
    robot.image(1, frame, p=stereo_p(0.1), header=header_fields(0, info_frame))
    (view,) = robot.input.views(0.0)
    assert view.T_fixed_camera[:3, 3] == pytest.approx([shift, 0, 1])


@pytest.mark.parametrize(
    ("baseline", "other_at", "shift"),
    [(0.05, 0.05, 0.05), (0.05, -0.05, 0.0), (-0.075, 0.075, 0.0)],
    ids=["the first's frame", "a RealSense's infra2", "an OAK's left"],
)
def test_the_other_camera_s_place_on_tf_tells_whose_frame_it_is(baseline, other_at, shift):
    robot = Robot(fixed_frame="odom")
    robot.tf(1, camera="link")
    for frame, x in (("left_optical", 0.0), ("other_optical", other_at)):
        robot.tree.add("link", frame, 0, (x, 0, 0), (0, 0, 0, 1), static=True)
    robot.image(1, "left_optical", p=stereo_p(baseline))
    assert robot.input.views(0.0)[0].T_fixed_camera[:3, 3] == pytest.approx([shift, 0, 1])


@pytest.mark.parametrize(
    ("frame", "other_at"), [("infra2_optical", -0.05), ("right_optical", -0.05), ("infra1", 0.05)]
)
def test_a_positive_tx_that_may_have_the_wrong_sign_is_refused(frame, other_at):
    robot = Robot(fixed_frame="odom")
    robot.tf(1, camera="link")
    for name, x in ((frame, 0.0), ("other_optical", other_at)):
        robot.tree.add("link", name, 0, (x, 0, 0), (0, 0, 0, 1), static=True)
    with pytest.raises(InputError, match=r"positive Tx.*set stereo_frame to own"):
        robot.image(1, frame, p=stereo_p(-0.05))


@pytest.mark.parametrize(("frame", "baseline"), [("optical", 0.05), ("left_optical", -0.075)])
def test_a_baseline_that_nothing_explains_is_refused(frame, baseline):
    with pytest.raises(InputError, match="set stereo_frame"):
        Robot().image(1, frame, p=stereo_p(baseline))


@pytest.mark.parametrize("centre", [(160, 120), (424, 240), (640, 360), (100, 240)])
def test_a_calibration_for_another_size_is_refused_unless_it_is_declared_true(centre):
    matrix = np.array([[600, 0, centre[0]], [0, 600, centre[1]], [0, 0, 1.0]])
    with pytest.raises(InputError, match="K does not fit the 640x480 image"):
        Robot().image(1, k=matrix)
    Robot(off_centre=True).image(1, k=matrix)
    Robot().image(1, k=np.array([[600, 0, 360], [0, 600, 205], [0, 0, 1.0]]))


def test_a_pair_that_shares_its_frame_and_stamp_is_two_cameras():
    robot, estimator = Robot(), Estimator([box(np.random.default_rng(0)).model])
    for baseline in (0.0, 0.1):
        robot.image(1, p=stereo_p(baseline))
        result = robot.fuse(estimator)
        assert (result.frame, result.camera) == ("optical", "optical")


@pytest.mark.parametrize("baseline", [120.0, np.nan, np.inf])
def test_a_baseline_in_millimetres_or_of_no_size_is_refused(baseline):
    with pytest.raises(InputError, match="stereo baseline of"):
        Robot().image(1, p=stereo_p(baseline))


def test_only_the_newest_images_wait():
    robot = Robot(fixed_frame="odom", tf_queue_size=2)
    for second in (1, 2, 3, 4):
        robot.image(second)
    assert robot.heights() == []
    robot.tf(1, 4)
    assert robot.heights() == [3, 4]


def test_cameras_come_out_in_time_order_and_one_without_tf_holds_up_no_other():
    robot = Robot(fixed_frame="odom")
    robot.image(1, "lost_optical")
    for second, camera in ((3, "left_optical"), (2, "right_optical")):
        robot.tf(second, camera=camera)
        robot.image(second, camera)
    assert robot.heights() == [2, 3]


@pytest.mark.parametrize("fixed_frame", ["odom", ""])
def test_a_frame_that_is_not_optical_is_warned_of_once(fixed_frame):
    robot = Robot(fixed_frame=fixed_frame)
    robot.image(1, "camera_link")
    robot.image(2, "camera_link")
    (report,) = robot.reports
    assert "'camera_link' is not named as an optical frame" in report


def test_a_nameless_camera_and_too_many_cameras_are_refused():
    robot = Robot(fixed_frame="odom")
    with pytest.raises(InputError, match="no frame_id"):
        robot.image(1, "")
    for number in range(MAX_CAMERAS):
        robot.image(1, f"optical_{number}")
    with pytest.raises(InputError, match=f"over {MAX_CAMERAS} cameras"):
        robot.image(1)


@pytest.mark.parametrize("second", [-1, 2**31 - 1])
def test_a_stamp_that_results_could_not_carry_is_refused(second):
    with pytest.raises(InputError, match="stamp .* out of range"):
        Robot().image(second)


def test_without_a_fixed_frame_the_first_camera_is_the_only_one(carton_model):
    robot, estimator = Robot(), Estimator([carton_model])
    robot.image(1)
    assert robot.fuse(estimator).frame == "optical"
    robot.image(2, "other_optical")
    with pytest.raises(InputError, match="several cameras need a fixed_frame"):
        robot.fuse(estimator)


def test_a_repeated_image_gives_no_result_and_is_reported(carton_model):
    robot, estimator = Robot(), Estimator([carton_model])
    robot.image(1)
    assert robot.fuse(estimator).stamp == NANOSECONDS
    robot.image(1)
    assert robot.fuse(estimator) is None and "no newer than the last" in robot.reports[0]


def test_features_wait_for_their_own_picture_unless_a_later_one_has_come():
    robot, estimator = Robot(), Estimator([box(np.random.default_rng(0)).model])
    robot.picture(1)
    robot.image(2)
    assert robot.input.views(0.1) == []
    robot.picture(2)
    assert robot.fuse(estimator) and robot.input.shown.colours[0, 0] == 20
    robot.image(3)
    robot.picture(4)
    assert robot.fuse(estimator) and robot.input.shown is None
    robot.image(4)
    assert robot.fuse(estimator) and robot.input.shown.colours[0, 0] == 40


def test_a_picture_that_comes_early_is_decoded_once_and_only_for_its_own_image(monkeypatch):
    decoded, decode = [], _picture_shelf.read_picture_message
    monkeypatch.setattr(
        _picture_shelf, "read_picture_message", lambda m: decoded.append(m) or decode(m)
    )
    robot, estimator = Robot(), Estimator([box(np.random.default_rng(0)).model])
    robot.picture(1)
    robot.picture(2)
    for _ in range(3):
        robot.input.pictures.decode_ahead()
    assert len(decoded) == 1
    for second in (1, 2):
        robot.image(second)
        assert robot.fuse(estimator) and robot.input.shown.colours[0, 0] == 10 * second
    assert len(decoded) == 2


def test_a_camera_that_sends_no_pictures_is_waited_for_once():
    robot = Robot()
    robot.input.pictures.expected = True
    robot.image(1)
    assert [len(robot.input.views(now)) for now in (0.2, 0.3)] == [0, 1]
    robot.image(2)
    assert len(robot.input.views(0.0)) == 1


@pytest.mark.parametrize("flaw", [{"region": [10**6, 0, 8, 8]}, {"colours": {"data": [1, 2]}}])
def test_a_bad_picture_costs_only_itself(flaw):
    robot = Robot()
    robot.picture(1, **flaw)
    robot.input.pictures.decode_ahead()
    robot.image(1)
    assert robot.fuse(Estimator([box(np.random.default_rng(0)).model]))
    assert robot.reports[0].startswith("ignored a picture: ")


def test_a_support_plane_that_tf_lacks_is_named_and_costs_nothing():
    robot = Robot(fixed_frame="odom", support_plane="table")
    robot.tf(1)
    robot.image(1)
    assert robot.fuse(Estimator([box(np.random.default_rng(0)).model]))
    assert robot.reports[0].startswith("going without the support_plane 'table'")

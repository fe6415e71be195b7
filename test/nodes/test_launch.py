"""The launch files under the real `ros2 launch`."""

import os
import shutil
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")
pytest.importorskip("ros2launch", reason="needs launch and launch_ros, which PyPI lacks")

from mopg_ros.demo.client import PATIENCE, START_UP_PATIENCE, WORLD
from mopg_ros.demo.scene import CAMERA, carton_pose
from mopg_ros.io.messages.fields import stamp_of
from mopg_ros.msg import ObjectPoseArray
from scripts.write_config import default_file
from test.bags import START
from test.nodes.harness import pose_error
from test.nodes.recordings import PERIOD, write_photo_bag
from test.nodes.test_parameters import current

INCLUDING = """<launch><group>
  <push_ros_namespace namespace="{namespace}"/>
  <include file="$(find-pkg-share mopg_ros)/launch/mopg.launch.py">
    <arg name="models" value="{models}"/>
    <arg name="camera" value="head"/>
  </include>
</group></launch>"""
SIMULATED = """<launch>
  <set_parameter name="use_sim_time" value="true"/>
  <include file="$(find-pkg-share mopg_ros)/launch/mopg.launch.py">
    <arg name="models" value="{models}"/>
    <arg name="config" value="{config}"/>
    <arg name="fixed_frame" value="odom"/>
    <arg name="gripper" value="cup"/>
    <arg name="pixels" value="raw"/>
  </include>
</launch>"""


class Launch:
    """One `ros2 launch`, in a process group of its own as under a shell."""

    def __init__(self, robot, log, target, arguments):
        command = [shutil.which("ros2"), "launch", *target]
        command += [f"{name}:={value}" for name, value in arguments.items()]
        self._robot, self._log = robot, log
        environment = os.environ | {"ROS_LOG_DIR": str(log.parent), "PYTHONUNBUFFERED": "1"}
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                command,
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                env=environment,
                start_new_session=True,
                # A background job inherits an ignored SIGINT, and launch would leave it so.
                preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
            )

    @property
    def text(self):
        return self._log.read_text(encoding="utf-8")

    def wait_for(self, words, times=1):
        def said():
            ended = self.process.poll() is not None
            assert self.text.count(words) >= times or not ended, self.text
            return self.text.count(words) >= times

        self._robot.wait_for(said, repr(words), START_UP_PATIENCE)

    def end(self, patience=START_UP_PATIENCE):
        """The exit status. Nothing may be left of the process group."""
        self._robot.wait_for(lambda: self.process.poll() is not None, "the end", patience)
        with pytest.raises(ProcessLookupError):
            os.killpg(self.process.pid, 0)
        return self.process.returncode

    def interrupt(self, send=os.killpg):
        send(self.process.pid, signal.SIGINT)
        assert self.end(PATIENCE) == 0
        _, noticed, afterwards = self.text.partition("user interrupted")
        assert noticed and "ERROR" not in afterwards, self.text


@pytest.fixture
def launch(robot, tmp_path):
    started = []

    def start(file, **arguments):
        target = [file] if isinstance(file, Path) else ["mopg_ros", f"{file}.launch.py"]
        started.append(Launch(robot, tmp_path / f"launch_{len(started)}.log", target, arguments))
        return started[-1]

    yield start
    for one in started:
        if one.process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(one.process.pid, signal.SIGKILL)
            one.process.wait()


@pytest.fixture(scope="module")
def patient(tmp_path_factory):
    """The default file, edited so that a slow machine skips and forgets nothing."""
    text = default_file()
    for old, new in {
        "max_delay: 0.1": "max_delay: 60",
        "tf_timeout: 0.5": "tf_timeout: 10",
        "stale_after: 1.0": "stale_after: 60",
        "forget_after: 10.0": "forget_after: 600",
        "use_attention: true": "use_attention: false",
    }.items():
        assert old in text
        text = text.replace(old, new)
    path = tmp_path_factory.mktemp("mes réglages") / "robot.yaml"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.fixture(scope="module")
def bag(near_photos, tmp_path_factory):
    return write_photo_bag(tmp_path_factory.mktemp("mes sacs") / "run", near_photos)


def assert_graspable(result):
    (found,) = [found for found in result.objects if found.existence >= 0.5]
    millimetres, degrees = pose_error(found.mixture.components[0].pose.pose, carton_pose())
    assert millimetres < 8 and degrees < 1 and found.grasp.feasible


def test_the_robots_file_finds_the_carton_and_outlives_its_detector(
    robot, launch, model_file, patient, near_photos
):
    camera = robot.get_namespace()
    arguments = {"fixed_frame": WORLD, "pixels": "rectified", "use_depth": False, "config": patient}
    nodes = launch("mopg", models=model_file.parent, camera=camera, **arguments)
    nodes.wait_for("ready: ", 2)
    assert "camera poses come from tf2_ros" in nodes.text
    names = ["pixels", "use_depth", "max_delay"]
    assert current(robot, "sift_detector", names) == ["rectified", False, 60.0]
    results = robot.connect(ObjectPoseArray, "/pose_estimator/objects")
    seen = [robot.show(p.rgb, CAMERA, p.T_world_camera, results) for p in near_photos[:-1]]

    detector = nodes.text.partition("process started with pid [")[2].partition("]")[0]
    os.kill(int(detector), signal.SIGKILL)
    nodes.wait_for("ready: ", 3)
    last = robot.show(near_photos[-1].rgb, CAMERA, near_photos[-1].T_world_camera, results)
    assert_graspable(last)
    assert last.objects[0].id == seen[0].objects[0].id
    nodes.interrupt()


def test_a_second_launch_adds_a_camera(robot, launch, model_file, patient, near_photos):
    first = launch("mopg", models=model_file, fixed_frame=WORLD, config=patient)
    second = launch("mopg", estimator=False, camera=robot.get_namespace())
    first.wait_for("ready: ", 2)
    second.wait_for("ready: ")
    results = robot.connect(ObjectPoseArray, "/pose_estimator/objects")
    assert robot.show(near_photos[-1].rgb, CAMERA, near_photos[-1].T_world_camera, results).objects
    # A detector that an earlier test has killed counts until its lease is up.
    robot.wait_for(lambda: robot.count_publishers("/features") == 2, "just the two detectors")
    assert "looking for" not in second.text
    second.interrupt(os.kill)
    first.interrupt()


def test_an_including_file_moves_both_nodes_to_its_namespace(robot, launch, model_file, tmp_path):
    file, namespace = tmp_path / "robot.launch.xml", robot.get_namespace()
    file.write_text(INCLUDING.format(namespace=namespace, models=model_file), encoding="utf-8")
    nodes = launch(file)
    nodes.wait_for("ready: ", 2)
    assert f"images from {namespace}/head/image" in nodes.text
    for topic in (f"{namespace}/features", f"{namespace}/pose_estimator/attention"):
        robot.wait_for(
            lambda t=topic: robot.count_publishers(t) * robot.count_subscribers(t), topic
        )
    nodes.interrupt()


def test_arguments_win_over_any_section_and_a_parent_s_clock_is_kept(
    robot, launch, model_file, tmp_path
):
    sections = (
        "/**:\n  ros__parameters: {threads: 1}\n/pose_estimator:\n  ros__parameters: {threads: 1}\n"
    )
    (config := tmp_path / "robot.yaml").write_text(sections + default_file())
    (file := tmp_path / "robot.launch.xml").write_text(
        SIMULATED.format(models=model_file, config=config)
    )
    nodes = launch(file)
    nodes.wait_for("ready: ", 2)
    names = ["models", "fixed_frame", "gripper", "use_sim_time"]
    assert current(robot, "/pose_estimator", names) == [str(model_file), "odom", "cup", True]
    assert current(robot, "/sift_detector", ["pixels"]) == ["raw"]
    nodes.interrupt()


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [({}, "no models"), ({"config": "absent.yaml"}, "no file at absent.yaml")],
)
def test_a_mistake_ends_the_launch_with_a_failure(launch, arguments, cause):
    nodes = launch("mopg", **arguments)
    assert nodes.end() == 1 and cause in nodes.text


def numbers(result):
    return [
        number
        for found in result.objects
        for mode in found.mixture.components
        for number in (found.id, mode.weight, *pose_error(mode.pose.pose, carton_pose()))
        + tuple(mode.pose.covariance)
    ]


def replay(launch, model_file, patient, bag, **arguments):
    topics = {"camera": "/camera", "image": "image_raw", "fixed_frame": "odom"}
    return launch("replay", bag=bag, models=model_file, config=patient, **topics | arguments)


def test_a_bag_plays_to_its_end_and_the_launch_ends(robot, launch, model_file, patient, bag):
    results = robot.record(ObjectPoseArray, "/pose_estimator/objects")
    nodes = replay(launch, model_file, patient, bag)
    assert nodes.end() == 0 and "ERROR" not in nodes.text
    answers = [result for result in results if result.from_image]
    assert len(answers) == 4
    assert_graspable(answers[-1])


def test_each_pass_of_a_looping_bag_gives_the_same_poses(robot, launch, model_file, patient, bag):
    results = robot.record(ObjectPoseArray, "/pose_estimator/objects")
    nodes = replay(launch, model_file, patient, bag, loop=True)
    nodes.wait_for("playing ", 3)
    nodes.interrupt()
    answers = [result for result in results if result.from_image][:8]
    assert [(stamp_of(answer) - START) // PERIOD for answer in answers] == [0, 1, 2, 3] * 2
    for first, second in zip(answers[:4], answers[4:], strict=True):
        # tf2 rounds a pose differently once a later one has come.
        assert first.objects and numbers(second) == pytest.approx(numbers(first), 1e-6, 1e-12)
    assert "TF_OLD_DATA" not in nodes.text


def test_a_bag_without_the_topic_ends_the_launch_naming_those_it_has(
    launch, model_file, patient, bag
):
    nodes = replay(launch, model_file, patient, bag, image="image_rect")
    assert nodes.end() == 1
    assert "no image topic /camera/image_rect" in nodes.text and "/camera/image_raw" in nodes.text

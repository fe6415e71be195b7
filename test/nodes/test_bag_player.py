"""The player of replay.launch.py, without launch."""

import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

import subprocess
import sys

from mopg_ros.io.messages.fields import stamp_of
from mopg_ros.io.model_file import save_model
from mopg_ros.msg import ObjectPoseArray
from test.bags import START, STEP, T_ODOM_BOX, simulated_run, write_bag
from test.nodes.harness import pose_error


@pytest.fixture(scope="module")
def recording(tmp_path_factory):
    folder, (model, rows) = tmp_path_factory.mktemp("recording"), simulated_run()
    save_model(model, folder / "box.npz")
    return folder / "box.npz", write_bag(folder / "run", rows)


def command(robot, *arguments):
    namespace = ["--ros-args", "--remap", f"__ns:={robot.get_namespace()}"]
    return [sys.executable, "-m", "mopg_ros.nodes.bag_player", *arguments, *namespace]


def test_it_waits_for_the_estimator_and_plays_all_recorded_features(robot, recording):
    model, bag = recording
    results = robot.record(ObjectPoseArray, "pose_estimator/objects")
    with subprocess.Popen(command(robot, bag, "--features")) as player:
        try:
            parameters = {"fixed_frame": "odom", "use_sim_time": True, "max_delay": 60.0}
            robot.start("pose_estimator", {"models": model} | parameters)
            robot.wait_for(lambda: player.poll() is not None, "the end of the bag")
        finally:
            player.kill()
    answers = [result for result in results if result.from_image]
    assert player.returncode == 0
    assert [stamp_of(answer) for answer in answers] == [START + i * STEP for i in range(6)]
    assert pose_error(answers[-1].objects[0].mixture.components[0].pose.pose, T_ODOM_BOX)[0] < 10
    assert not results[-1].objects[0].grasp.feasible


@pytest.mark.parametrize(
    ("arguments", "causes"), [([], ["no image topic", "/features"]), (["--rate=0"], ["above 0"])]
)
def test_a_mistake_is_one_line(robot, recording, arguments, causes):
    ended = subprocess.run(
        command(robot, recording[1], *arguments), capture_output=True, text=True, timeout=60
    )
    (line,) = ended.stderr.splitlines()
    assert ended.returncode == 1 and all(cause in line for cause in causes)

"""No flag is left standing: by late images, by a signal, or by a clock that is set back."""

import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from rclpy.action import ActionClient
from rclpy.duration import Duration
from rclpy.qos import QoSProfile
from std_msgs.msg import Bool

from mopg_ros.action import Locate
from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.msg import FeatureDetections
from mopg_ros.nodes.base.ros_versions import events
from test.nodes.harness import detections
from test.nodes.test_locate import Request
from test.nodes.test_pose_estimator import BOLTED, NAME, Session

FAKETIME = [*Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1")]
# Fast DDS can crash on exit if it shares memory with a process whose clock differs.
LOOPBACK_UDP = """<profiles xmlns="http://www.eprosima.com">
  <transport_descriptors><transport_descriptor>
    <transport_id>udp</transport_id>
    <type>UDPv4</type>
    <maxInitialPeersRange>32</maxInitialPeersRange>
    <interfaceWhiteList><address>127.0.0.1</address></interfaceWhiteList>
  </transport_descriptor></transport_descriptors>
  <participant profile_name="udp" is_default_profile="true"><rtps>
    <userTransports><transport_id>udp</transport_id></userTransports>
    <useBuiltinTransports>false</useBuiltinTransports>
    <builtin><initialPeersList>
      <locator><udpv4><address>127.0.0.1</address></udpv4></locator>
    </initialPeersList></builtin>
  </rtps></participant>
</profiles>"""


def see(node, age=0.0):
    """The grasp after an image of a fixed camera that is so many seconds old."""
    stamp = node.robot.now() - round(age * NANOSECONDS)
    node.robot.send(FeatureDetections, "features", detections(node.features, stamp, BOLTED))
    return node.robot.answer(node.results, stamp).objects[0].grasp


def test_late_images_raise_no_flag_and_meet_no_goal_and_a_signal_lowers_the_flag(
    robot, model_file, near_photos
):
    node = Session(robot, model_file, near_photos[-1], stale_after=5.0, failure_probability=0.3)
    node.client = ActionClient(robot, Locate, f"{NAME}/locate")
    robot.await_server(node.client.server_is_ready, NAME)
    goal = Request(node, timeout=2.0)
    assert [see(node, age=8).reason for _ in range(3)] == ["stale"] * 3
    assert goal.end()[1].outcome == "timeout" and not any(flag.data for flag in node.flags)
    node.client.destroy()
    robot.wait_for_line(NAME, "stamps are on the node's clock")
    robot.wait_for_line(NAME, "s old, so its objects are stale")
    end_by(node, signal.SIGTERM)


def end_by(node, number):
    assert see(node).feasible
    node.robot.wait_for(lambda: node.flags[-1].data, "the flag")
    (process := node.robot.watched.pop(NAME)).send_signal(number)
    node.robot.wait_for(lambda: process.poll() is not None, "the end")
    assert process.returncode == 0
    node.robot.wait_for(lambda: not node.flags[-1].data, "the flag to fall", 3)
    assert node.results[-1].objects[0].grasp.reason == "inactive"


def test_a_reader_learns_of_a_node_that_was_killed(robot, model_file, near_photos):
    Session(robot, model_file, near_photos[-1])
    alive = []
    callbacks = events.SubscriptionEventCallbacks(liveliness=lambda e: alive.append(e.alive_count))
    qos = QoSProfile(depth=1, liveliness_lease_duration=Duration(seconds=1))
    robot.create_subscription(
        Bool, f"{NAME}/carton/graspable", lambda _: None, qos, event_callbacks=callbacks
    )
    robot.wait_for(lambda: alive[-1:] == [1], "a sign of life")
    robot.watched.pop(NAME).kill()
    # DDS would forget the whole process only after 20 s.
    robot.wait_for(lambda: alive[-1] == 0, "the lease to run out", 8)


@pytest.mark.skipif(not FAKETIME, reason="needs libfaketime")
def test_a_clock_that_is_set_back_lowers_the_flag_and_new_images_raise_it(
    robot, model_file, near_photos, tmp_path, monkeypatch
):
    (offset := tmp_path / "offset").write_text("+0")
    (profile := tmp_path / "udp.xml").write_text(LOOPBACK_UDP)
    with monkeypatch.context() as patch:
        for name, value in {
            "LD_PRELOAD": FAKETIME[0],
            "FAKETIME_TIMESTAMP_FILE": offset,
            "FAKETIME_CACHE_DURATION": 1,
            "FAKETIME_DONT_FAKE_MONOTONIC": 1,
            "FAKETIME_FORCE_MONOTONIC_FIX": 0,
            "NO_FAKE_STAT": 1,
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT",
            "FASTRTPS_DEFAULT_PROFILES_FILE": profile,
        }.items():
            patch.setenv(name, str(value))
        node = Session(robot, model_file, near_photos[-1], failure_probability=0.3)
    assert see(node).feasible
    robot.wait_for(lambda: node.flags[-1].data, "the flag")
    (draft := tmp_path / "draft").write_text("-15")
    draft.replace(offset)
    start = time.monotonic()
    robot.wait_for(lambda: not node.flags[-1].data, "the flag to fall")
    robot.next_of(node.flags)
    assert time.monotonic() - start < 8
    robot.now = lambda: time.time_ns() - 15 * NANOSECONDS
    # An image that is in hand when the node starts again is dropped with the rest.
    robot.wait_for_line(NAME, "time jumped back")
    robot.next_of(node.flags)
    end_by(node, signal.SIGINT)


INTERRUPTED_FINALIZER = """
import signal, sys
from mopg_ros.nodes.base.node import WorkerNode, run

class Litter:
    def __del__(self):
        signal.raise_signal(signal.SIGINT)

def make_node():
    node = WorkerNode("sift_detector", None)
    Litter()
    return node

sys.exit(run(make_node, "sift_detector"))
"""


def test_a_signal_that_lands_in_a_finalizer_ends_a_starting_node_quietly(ros):
    command = [sys.executable, "-c", INTERRUPTED_FINALIZER, "--ros-args", "-p", "autostart:=false"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=60)
    assert (done.returncode, "Traceback" in done.stderr) == (0, False), done.stderr

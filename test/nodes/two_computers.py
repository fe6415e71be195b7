"""Two network namespaces joined by a veth pair, each with a camera and its detector.

Run as a program, under `unshare --net`, this is the first. It starts the second, runs the
estimator, and writes what it saw to seen.json.
"""

import json
import os
import subprocess
import sys
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import rclpy
from sensor_msgs.msg import CameraInfo, Image
from tf2_msgs.msg import TFMessage

from mopg_ros.demo.client import START_UP_PATIENCE, WORLD, Client
from mopg_ros.demo.processes import isolate_ros, node_process
from mopg_ros.demo.scene import CAMERA, carton_pose
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import header_fields, transform_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.msg import ObjectPoseArray
from mopg_ros.nodes.base.transforms import STATIC_TF_QOS
from test.nodes.harness import pose_error

LINK = {"near": "192.0.2.1/24", "far": "192.0.2.2/24"}


def ip(command):
    return subprocess.check_output(["ip", *command.split()])


def join_network(name):
    for command in ("link set lo up", f"addr add {LINK[name]} dev {name}", f"link set {name} up"):
        ip(command)
    ip(f"route add default dev {name}")
    # DDS uses only the interfaces that are running when it starts, which takes both ends.
    while b"state UP" not in ip(f"link show {name}"):
        time.sleep(0.05)
    isolate_ros()
    os.environ["ROS_DOMAIN_ID"], os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "50", "SUBNET"
    # Shared memory would pass under the network.
    os.environ["FASTDDS_BUILTIN_TRANSPORTS"] = "UDPv4"
    rclpy.init(args=[])
    return Client("camera", f"/{name}")


def run_camera(stack, client, name, folder):
    """Start a detector, and show it this camera's photo twice a second while the client spins."""
    photo, frame = np.load(folder / f"{name}.npz"), f"{name}_optical_frame"
    remappings = {"__ns": f"/{name}", "features": "/features"}
    client.watched[name] = stack.enter_context(node_process("sift_detector", remappings=remappings))
    client.advertise(TFMessage, "/tf_static", STATIC_TF_QOS)
    mount = transform_fields(0, WORLD, frame, photo["T_world_camera"])
    client.send(TFMessage, "/tf_static", {"transforms": [mount]})
    client.advertise(CameraInfo, "camera_info")
    client.advertise(Image, "image", 1)

    def shoot():
        header = header_fields(client.now(), frame)
        client.send(CameraInfo, "camera_info", camera_info_fields(CAMERA, header))
        client.send(Image, "image", image_fields(photo["gray"], "mono8", header))

    client.create_timer(0.5, shoot)


def bytes_from_far():
    (line,) = [row for row in Path("/proc/net/dev").read_text().splitlines() if "near:" in row]
    return int(line.partition(":")[2].split()[0])


def far(stack, folder):
    print(flush=True)
    sys.stdin.readline()
    client = join_network("far")
    sys.stdin.readline()
    run_camera(stack, client, "far", folder)
    parent = os.getppid()
    client.wait_for(
        lambda: (folder / "seen.json").exists() or os.getppid() != parent, "the end", 600
    )


def near(stack, folder, model_file):
    command = ["unshare", "--net", sys.executable, "-m", __spec__.name, folder]
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "bufsize": 0}
    other = subprocess.Popen(command, **pipes)
    stack.callback(other.kill)
    other.stdout.readline()
    ip(f"link add near type veth peer name far netns {other.pid}")
    other.stdin.write(b"\n")
    client = join_network("near")
    parameters = {"models": model_file, "fixed_frame": WORLD, "forget_after": 600.0}
    estimator = stack.enter_context(node_process("pose_estimator", parameters))
    client.watched |= {"pose_estimator": estimator, "the far computer": other}
    results = client.record(ObjectPoseArray, "/pose_estimator/objects")
    run_camera(stack, client, "near", folder)

    def belief_after(name):
        def answers():
            return [r for r in results if r.camera_frame_id == f"{name}_optical_frame"][1:]

        result = client.wait_for(answers, f"the {name} camera", START_UP_PATIENCE / 5)[0]
        (found,) = [found for found in result.objects if found.existence >= 0.5]
        pose = found.mixture.components[0].pose
        return {
            "id": found.id,
            "variance": pose.covariance.reshape(6, 6)[:3, :3].trace(),
            "millimetres": pose_error(pose.pose, carton_pose())[0],
            "bytes": bytes_from_far(),
        }

    alone = belief_after("near")
    other.stdin.write(b"\n")
    (folder / "seen.json").write_text(json.dumps([alone, belief_after("far")]))
    other.wait(30)


if __name__ == "__main__":
    if Path("/proc/net/route").read_text().splitlines()[1:]:
        sys.exit("this needs an empty network namespace of its own")
    with ExitStack() as resources:
        (near if sys.argv[2:] else far)(resources, *map(Path, sys.argv[1:]))

"""The commands, given a robot's description and its joints."""

import json
import shutil

import numpy as np
import pytest
import yaml

from examples.bin.six_axis_arm import JOINTS, description
from mopg_ros.cli.main import main
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.io.calibration_file import Calibration, save_calibration
from mopg_ros.io.messages.camera_info import camera_info_fields
from mopg_ros.io.messages.fields import IMAGE, INFO, header_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.io.model_file import save_model
from test.arm import HIGH_ABOVE, IN_VIEW, KINEMATICS, PARKED, links
from test.bags import OPTICAL, START, tf_row, write_bag
from test.simulation import rigid
from test.tabletop import CAMERA, JAW_FILE, pack, pack_model, photograph

CROOKED = HIGH_ABOVE @ rigid(np.radians([1.0, 1.0, -0.5]), (-0.008, 0.005, 0.005))
DESCRIPTION = (START, "/robot_description", "std_msgs/msg/String", {"data": description()})


def rows_of(postures, names=JOINTS):
    rows = [tf_row(START, "world", OPTICAL, CROOKED, "/tf_static")]
    for k, joints in enumerate(postures):
        header = header_fields(stamp := START + k * 10**9, OPTICAL)
        rgb, depth = photograph([pack(), *links(joints)], HIGH_ABOVE, k)
        state = {"header": header, "name": list(names), "position": joints}
        rows += [
            (stamp, "/joint_states", "sensor_msgs/msg/JointState", state),
            (stamp, "/camera/camera_info", INFO, camera_info_fields(CAMERA, header)),
            (stamp, "/camera/depth", IMAGE, image_fields(depth, "32FC1", header)),
            (stamp, "/camera/image_raw", IMAGE, image_fields(rgb, "rgb8", header)),
        ]
    return rows


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("arm")
    save_model(pack_model(), folder / "pack.npz")
    (folder / "jaw.yaml").write_text(JAW_FILE)
    (folder / "arm.urdf").write_text(description())
    write_bag(folder / "described", [DESCRIPTION, *(rows := rows_of([*IN_VIEW, PARKED, PARKED]))])
    write_bag(folder / "bare", rows)
    return folder


@pytest.fixture
def cell(folder):
    hand = ("--gripper", folder / "jaw.yaml", "--fixed-frame", "world")
    return "--models", folder / "pack.npz", *hand


def test_a_replay_measures_the_camera_and_gives_the_joints(mopg, folder, cell):
    records = mopg("replay", folder / "described", *cell, "--jsonl", "-").splitlines()
    grasp = json.loads(records[-1])["objects"][0]["grasp"]
    flange = KINEMATICS.frames(np.array([grasp["joints"][name] for name in JOINTS]))[-1]
    assert grasp["feasible"] and abs(grasp["position"][1]) < 0.003
    assert flange[:3, 3] + 0.2 * flange[:3, 2] == pytest.approx(grasp["position"], abs=0.002)


def test_the_arm_calibrates_a_camera_without_any_model(mopg, folder, tmp_path):
    robot, file = ("--robot", folder / "arm.urdf"), tmp_path / "calibration.yaml"
    mopg("calibrate", folder / "bare", *robot, "--fixed-frame", "world", "-o", file)
    entry = yaml.safe_load(file.read_text())["cameras"][OPTICAL]
    pose = pose_matrix(np.array(entry["position"]), np.array(entry["orientation_xyzw"]))
    assert np.linalg.norm((pose @ np.linalg.inv(HIGH_ABOVE))[:3, 3]) < 0.0015


def test_a_fixed_camera_s_calibration_replaces_its_declared_errors(replay, folder, tmp_path):
    sigmas, spreads = np.repeat([1e-4, 2e-4, 0], [3, 3, 4]), []
    for own in (Calibration("world", HIGH_ABOVE), Calibration("world", HIGH_ABOVE, sigmas=sigmas)):
        save_calibration({OPTICAL: own}, file := tmp_path / "calibration.yaml")
        (config := tmp_path / "mopg.yaml").write_text(yaml.safe_dump({"calibration": str(file)}))
        (record,) = replay(rows_of([PARKED]), "--config", config, models=folder / "pack.npz")
        spreads.append(np.sqrt(record["objects"][0]["components"][0]["covariance"][0]))
    assert spreads[0] > 0.0035 and spreads[1] < 0.0015


def test_calibrating_needs_a_model_or_a_robot(mistake, folder, tmp_path):
    assert "--robot" in mistake("calibrate", folder / "bare", "-o", tmp_path / "calibration.yaml")


def test_the_doctor_names_joints_that_the_description_lacks(capfd, bag_of, cell):
    bag = bag_of([DESCRIPTION, *rows_of([PARKED] * 2, [f"ur_{name}" for name in JOINTS])])
    assert main([*map(str, ["doctor", bag, *cell])]) == 1
    assert "the joints are named ur_joint_1" in capfd.readouterr().out


def test_the_doctor_names_the_error_that_costs_most(mopg, bag_of, cell, tmp_path):
    wide = "--config", tmp_path / "wide.yaml"
    wide[1].write_text("/**:\n  ros__parameters:\n    gripper_position_error: 0.012")
    said = mopg("doctor", bag_of([DESCRIPTION, *rows_of([PARKED] * 2)]), *cell, *wide)
    assert "6 joints, from 'world'" in said and "a quarter of gripper_position_error" in said


def test_a_scene_s_images_need_their_joints(mistake, data, folder, tmp_path):
    scene = shutil.copytree(data / "arm", tmp_path / "arm", copy_function=shutil.copyfile)
    entries = json.loads((scene / "scene_camera.json").read_text())
    del entries["0"]["joints"]
    (scene / "scene_camera.json").write_text(json.dumps(entries))
    line = mistake(
        "estimate", scene, "--models", folder / "pack.npz", "--robot", scene / "arm.urdf"
    )
    assert "image 0: a robot needs the image's joints" in line

"""The commands, with a gripper, on depth that says nothing."""

import json

import cv2
import numpy as np
import pytest

from mopg_ros.cli.main import main
from mopg_ros.io.messages.fields import COMPRESSED, IMAGE, header_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.io.model_file import save_model
from test.bags import OPTICAL, START, STEP, camera_rows
from test.scenes import reported, save_image
from test.tabletop import CAMERA, JAW_FILE, pack, pack_model, photograph

CAUSES = ["all holes", "saturated", "640x360 depth"]


def images(cause):
    """Grey, and depth in millimetres."""
    rgb, metres = photograph([pack()])
    sound = np.rint(1000 * metres).astype(np.uint16)
    depths = dict(zip(CAUSES, (0 * sound, 0 * sound + 65535, sound[:360]), strict=True))
    return cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), depths.get(cause, sound)


@pytest.fixture
def run(tmp_path, capfd):
    """Gives a command's status, every reported object's grasp, and its standard error."""
    save_model(pack_model(), tmp_path / "pack.npz")
    (tmp_path / "jaw.yaml").write_text(JAW_FILE)
    files = "--models", tmp_path / "pack.npz", "--gripper", tmp_path / "jaw.yaml", "--jsonl", "-"

    def command(*arguments):
        status, (out, said) = main([*map(str, (*arguments, *files))]), capfd.readouterr()
        found = [each for line in out.splitlines() for each in reported(json.loads(line))]
        return status, [each["grasp"] for each in found], said

    return command


@pytest.mark.parametrize("cause", ["", *CAUSES])
def test_estimate_names_the_cause_and_gives_no_flag(run, tmp_path, cause):
    for folder, pixels in zip(("rgb", "depth"), images(cause), strict=True):
        save_image(tmp_path / "scene" / folder / "000001.png", pixels)
    np.savetxt(tmp_path / "scene/cam_K.txt", CAMERA.matrix)
    status, grasps, said = run("estimate", tmp_path / "scene")
    assert status == 2 * (cause == CAUSES[2]) and cause in said
    assert any(grasp["feasible"] for grasp in grasps) == (not cause)


@pytest.mark.parametrize("cause", ["", *CAUSES])
def test_replay_names_the_cause_and_gives_no_flag(run, bag_of, cause):
    (gray, depth), rows = images(cause), []
    for stamp in range(START, START + 3 * STEP, STEP):
        fields = image_fields(depth, "16UC1", header_fields(stamp, OPTICAL))
        rows += [*camera_rows(stamp, gray, CAMERA), (stamp, "/camera/depth", IMAGE, fields)]
    status, grasps, said = run("replay", bag_of(rows), "--depth", "/camera/depth")
    assert status == 0 and cause in said
    assert [grasp["reason"] for grasp in grasps] == ["depth" if cause else ""] * 3
    assert all(cause in grasp["detail"] for grasp in grasps)


@pytest.mark.parametrize("name", ["000001.jpg", "000001.exr", "other.png"])
def test_estimate_gives_no_flag_on_depth_files_that_it_cannot_use(run, tmp_path, name):
    gray, depth = images("")
    save_image(tmp_path / "scene/rgb/000001.png", gray)
    save_image(tmp_path / "scene/depth" / name, (depth // 4).astype(np.uint8), format="JPEG")
    np.savetxt(tmp_path / "scene/cam_K.txt", CAMERA.matrix)
    _, grasps, said = run("estimate", tmp_path / "scene")
    assert "depth" in said and {grasp["reason"] for grasp in grasps} <= {"depth"}


def test_replay_gives_no_flag_on_depth_in_jpeg(run, bag_of):
    (gray, depth), rows = images(""), []
    data = cv2.imencode(".jpg", (depth // 4).astype(np.uint8))[1].ravel()
    for stamp in range(START, START + 3 * STEP, STEP):
        fields = {"header": header_fields(stamp, OPTICAL), "format": "jpeg", "data": data}
        rows += [*camera_rows(stamp, gray, CAMERA), (stamp, "/camera/depth", COMPRESSED, fields)]
    topics = "--image", "/camera/image_raw", "--depth", "/camera/depth"
    _, grasps, said = run("replay", bag_of(rows), *topics)
    assert "depth" in said and [grasp["reason"] for grasp in grasps] == ["depth"] * 3

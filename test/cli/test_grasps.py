"""`mopg grasps`, and `--gripper`."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from mopg_ros.io.model_file import save_model
from mopg_ros.vision.render import look_at
from test.scenes import reported, write_scene
from test.tabletop import JAW_FILE, SIZE, pack_mesh, pack_model

WITHOUT_DEPTH = "failure_probability: 0.3\nonly_known_obstacles: true"


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("la pince")
    save_model(pack_model(), folder / "pack.npz")
    (folder / "jaw.yaml").write_text(JAW_FILE)
    view = np.linalg.inv(look_at(np.array([0, -0.05, 0.6]), np.zeros(3)))
    write_scene(folder / "scene", pack_mesh(), [view], np.eye(4))
    (folder / "config.yaml").write_text(WITHOUT_DEPTH)
    return folder


def test_the_written_grasps_pass_their_own_checks_and_raise_a_flag(
    mopg, estimate, folder, tmp_path
):
    model, hand, file = folder / "pack.npz", folder / "jaw.yaml", tmp_path / "grasps.yaml"
    printed = mopg("grasps", model, "--gripper", hand, "-o", file, "--preview", tmp_path / "g.png")
    assert "wrote 64 of them" in printed
    picture = np.asarray(Image.open(tmp_path / "g.png"))
    assert picture.shape == (3 * 380, 4 * 380, 3) and np.ptp(picture[400:], axis=2).mean() > 10
    assert mopg("grasps", model, "--gripper", hand, "--grasps", file) == "pack: 64 grasps for jaw\n"
    (config := tmp_path / "config.yaml").write_text(f"grasps: {file}\n{WITHOUT_DEPTH}")
    (record,) = estimate(folder / "scene", "--models", model, "--gripper", hand, "--config", config)
    assert reported(record)[0]["grasp"]["feasible"]


def test_records_and_the_report_gain_the_hand(estimate, folder, tmp_path):
    common = folder / "scene", "--models", folder / "pack.npz", "--config", folder / "config.yaml"
    (record,) = estimate(*common, "--gripper", folder / "jaw.yaml", "--report", tmp_path / "r.html")
    (found,) = reported(record)
    grasp, page = found["grasp"], (tmp_path / "r.html").read_text()
    assert record["file"] == "000001.png" and found["visible"] > 0.9
    assert found["grasps"][0] == grasp and len(found["grasps"]) > 1 and grasp["opening"] > SIZE[1]
    assert np.linalg.norm(
        np.subtract(grasp["command"]["position"], grasp["position"])
    ) == pytest.approx(0.2)
    assert (
        page.partition("Over time")[2].count("<polygon") == 3
        and "[1] pack #1" in page
        and "without depth" in page
    )
    (plain,) = reported(estimate(*common)[0])
    assert not {"grasps", "visible"} & plain.keys() and "opening" not in plain["grasp"]


def test_mistakes_get_one_line_and_replace_nothing(mistake, folder, tmp_path):
    model, hand = folder / "pack.npz", folder / "jaw.yaml"
    (narrow := tmp_path / "narrow.yaml").write_text(JAW_FILE.replace("0.11", "0.03"))
    assert "narrow cannot hold 'pack'" in mistake("grasps", model, "--gripper", narrow)
    assert "also reads it" in mistake("grasps", model, "--gripper", hand, "-o", hand)
    assert "neither a file nor a preset" in mistake("grasps", model, "--gripper", "claw")
    assert "claw" in mistake("estimate", folder / "scene", "--models", model, "--gripper", "claw")
    assert Path(hand).read_text() == JAW_FILE

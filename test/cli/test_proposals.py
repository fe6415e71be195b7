"""Other estimators' poses in BOP's files and in bags."""

import re

import cv2
import numpy as np
import pytest

from mopg_ros.cli.main import main
from mopg_ros.geometry import quaternion
from mopg_ros.io.bop_results import read_proposals
from mopg_ros.io.messages.fields import (
    DETECTIONS,
    FLAT_DETECTIONS,
    IMAGE,
    POSE,
    header_fields,
    pose_fields,
    xyzw_fields,
)
from mopg_ros.io.messages.images import image_fields
from mopg_ros.io.model_file import save_model
from test.bags import OPTICAL, START, STEP, camera_rows, tf_row
from test.estimator.appearance.table_top import EYE, photographed
from test.proposed import ERROR, HOME, wedge
from test.scenes import pose_error, reported, write_scene
from test.simulation import VGA

pytestmark = pytest.mark.xdist_group("proposals")
SEEN = np.linalg.solve(EYE, HOME)


@pytest.fixture
def model(tmp_path):
    save_model(wedge()[1], path := tmp_path / "wedge.npz")
    return path


def line(obj_id, pose, image=1, scene=2):
    parts = (" ".join(map(str, part)) for part in (pose[:3, :3].ravel(), 1e3 * pose[:3, 3]))
    return ",".join(map(str, [scene, image, obj_id, 0.98, *parts, -1]))


def test_bop_results_go_in_and_come_out(model, tmp_path, capfd):
    scene, given, ours = (
        write_scene(tmp_path / "000002", wedge()[0], [SEEN]),
        tmp_path / "é.CSV",
        tmp_path / "ours.csv",
    )
    lines = [line(5, SEEN @ ERROR), line(9, SEEN), line(5, 2 * SEEN), line(5, SEEN, scene=3)]
    given.write_text("\r\n".join(["scene_id,im_id,obj_id,score,R,t,time", *lines]), "utf-16")
    assert (
        main(
            [*map(str, ["estimate", scene, "--models", model, "--proposals", given, "--bop", ours])]
        )
        == 0
    )
    said = capfd.readouterr().err
    assert said.count("no model is named 'obj_000009'") == said.count("rotation is broken") == 1
    (row,) = (text.split(",") for text in ours.read_text().splitlines()[1:])
    assert row[:3] == ["2", "1", "5"] and float(row[3]) > 0.5
    assert np.array(row[4].split(), float) == pytest.approx(SEEN[:3, :3].ravel(), abs=0.05)
    assert np.array(row[5].split(), float) == pytest.approx(1e3 * SEEN[:3, 3], abs=8)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("scene_id,image,pose", "is not a table of scene_id,im_id"),
        ("2,1,5,0.9,1 0 0 0 1 0 0 0 1,0 0 0.5,-1", "in metres, it seems; t must be in millimetres"),
    ],
)
def test_a_file_that_is_no_such_table_is_named(mistake, model, scene, tmp_path, text, cause):
    (given := tmp_path / "a.csv").write_text(text)
    assert cause in mistake("estimate", scene, "--models", model, "--proposals", given)


def test_what_is_clear_in_a_table_is_read_and_each_other_line_is_named(tmp_path):
    pose = "1 0 0 0 1 0 0 0 1;0 0 500"
    rows = [f"2.0;7,0;5.0;0.5;{pose};", f"2;8;5;;{pose}", f"2;7;;1;{pose}", f"2;7;5;nan;{pose}"]
    rows += [f"2;7.5;5;1;{pose}", "2;7;5;1;1 0 0", f";7;5;1;{pose}"]
    (given := tmp_path / "a.csv").write_text("\n".join(["sep=;", *rows]))
    found = read_proposals(given, None, (said := []).append)
    assert {image: [(p.model, p.score) for p in own] for image, own in found.items()} == {
        7: [("obj_000005", 0.5)],
        8: [("obj_000005", 1.0)],
    }
    assert sorted(re.search(r"line (\d): its (\w+)", line).groups() for line in said) == [
        *zip("45678", ("obj_id", "score", "im_id", "R", "scene_id"), strict=True)
    ]


def as_pose(T):
    return pose_fields(T[:3, 3], quaternion.from_matrix(T[:3, :3]))


def detection(class_id, pose):
    return {"results": [{"hypothesis": {"class_id": class_id}, "pose": {"pose": as_pose(pose)}}]}


def box(pose, centres):
    """Without a name, so many times the way to the model's centre off its origin."""
    (low, high), shift = wedge()[0].bounds, np.eye(4)
    shift[:3, 3] = centres * (low + high) / 2
    return {"bbox": {"center": as_pose(pose @ shift), "size": xyzw_fields(high - low)}}


@pytest.mark.parametrize(
    ("kind", "given"),
    [
        (POSE, None),
        (DETECTIONS, lambda pose: detection("5", pose)),
        (FLAT_DETECTIONS, lambda pose: detection("ycbv-obj_000005", pose)),
        (DETECTIONS, lambda pose: box(pose, 1)),
        (DETECTIONS, lambda pose: box(pose, 2) | detection("", np.eye(4))),
    ],
    ids=["pose", "detection", "happypose", "centre", "isaac"],
)
def test_a_bags_late_proposals_are_carried_forward(replay, model, kind, given, monkeypatch):
    # With some versions of OpenCV, our own search finds the wedge first.
    monkeypatch.setattr("mopg_ros.estimator.recognition._tuning.LEAST_RADIUS_IN_COLOUR", 200.0)
    rows = []
    for k in range(5):
        rgb, stamp = photographed([(wedge()[0], HOME)], seed=k)[0], START + k * STEP
        info = camera_rows(stamp, cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), VGA)[1]
        image = image_fields(rgb, "rgb8", header_fields(stamp, OPTICAL))
        rows += [
            (stamp, "/camera/image_raw", IMAGE, image),
            info,
            tf_row(stamp, "odom", OPTICAL, EYE),
        ]
    for frame in ("nowhere", "odom"):
        topic, fields = "/pose_estimator/obj_000005/proposal", {"pose": as_pose(HOME @ ERROR)}
        if given:
            topic, fields = "/proposals", {"detections": [given(HOME @ ERROR)]}
        rows.append(
            (START + 7 * STEP // 2, topic, kind, {"header": header_fields(START, frame)} | fields)
        )
    *before, (found,) = map(reported, replay(rows, models=model))
    assert not any(before) and pose_error(found, HOME)[1] < 10
    assert found["last_seen"] == pytest.approx((START + 4 * STEP) / 1e9)
    assert replay.said.count("dropped a proposal") == 1 and "nowhere" in replay.said


def test_columns_go_by_their_header(tmp_path):
    (given := tmp_path / "a.csv").write_text(
        "obj_id;im_id;scene_id;t;R;score\n5;7;2;0 0 500;1 0 0 0 1 0 0 0 1;0,5"
    )
    ((image, (proposal,)),) = read_proposals(given, None, pytest.fail).items()
    assert (image, proposal.model, proposal.score) == (7, "obj_000005", 0.5)
    assert proposal.T_camera_model[2, 3] == 0.5

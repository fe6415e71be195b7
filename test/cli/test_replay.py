"""`mopg replay` on recorded features, which are quick."""

from collections import defaultdict

import numpy as np
import pytest
from rosbags.highlevel import AnyReader
from rosbags.rosbag2 import Reader

from mopg_ros.cli.main import main
from mopg_ros.io.messages.fields import read_transform, stamp_of
from test.bags import OPTICAL, START, STEP, T_ODOM_BOX, delayed, tf_row
from test.scenes import pose_error, reported
from test.simulation import rigid


@pytest.fixture
def rows(box_run):
    return box_run[1]


def only(rows, topic):
    return [row for row in rows if row[1] == topic]


def poses(records):
    return [[found["components"] for found in record["objects"]] for record in records]


def restamped(row, seconds):
    time, topic, kind, fields = row
    stamp = fields["header"]["stamp"]
    header = fields["header"] | {"stamp": stamp | {"sec": stamp["sec"] + seconds}}
    return time, topic, kind, fields | {"header": header}


def test_features_and_tf_give_the_pose_in_the_fixed_frame(replay, rows):
    records = replay(rows)
    assert [(r["image"], r["frame"]) for r in records] == [(i, "odom") for i in range(6)]
    assert [r["stamp"] for r in records] == [(START + i * STEP) / 10**9 for i in range(6)]
    (found,) = reported(records[-1])
    degrees, millimetres = pose_error(found, T_ODOM_BOX)
    assert degrees < 1 and millimetres < 4 and found["grasp"]["feasible"]
    assert "warning" not in replay.said


def test_every_run_and_either_storage_give_the_same_records(replay, bag_of, rows):
    assert replay(rows) == replay(rows) == replay(bag_of(rows, "SQLITE3"))


def test_tf_may_come_after_its_image_by_up_to_the_timeout(replay, rows, tmp_path):
    assert replay(delayed(rows, 0.45, "/tf")) == replay(rows)
    (tmp_path / "patient.yaml").write_text("tf_timeout: 30.0")
    assert replay(delayed(rows, 9, "/tf"), "--config", tmp_path / "patient.yaml") == replay(rows)


def test_an_image_without_a_pose_still_has_its_line(replay, rows):
    records = replay(rows[1:])
    assert [len(reported(record)) for record in records] == [0, 1, 1, 1, 1, 1]
    assert f"dropped an image: no transform from 'odom' to '{OPTICAL}'" in replay.said


def test_a_bag_of_which_nothing_can_be_used_fails_and_writes_nothing(
    capfd, bag_of, box_run, tmp_path
):
    bag, out = bag_of(delayed(box_run[1], 2, "/tf")), tmp_path / "out"
    outputs = ["--jsonl", out / "a", "--output-bag", out / "a.mcap", "--report", out / "a.html"]
    assert main([*map(str, ["replay", bag, "--models", box_run[0], *outputs])]) == 2
    *_, count, error = capfd.readouterr().err.splitlines()
    assert "none of the 6 images" in error and "6 times in all" in count
    assert not list(out.iterdir())


def test_the_fixed_frame_is_odom_or_the_root_or_the_camera(replay, rows):
    T_map_odom = rigid([0, 0, 1], [5, 0, 0])
    mapped = [*rows, tf_row(START + 3 * 10**9, "map", "odom", T_map_odom, "/tf_static")]
    assert replay(mapped) == replay(rows)
    (found,) = reported(replay(mapped, "--fixed-frame", "/map")[-1])
    assert pose_error(found, T_map_odom @ T_ODOM_BOX)[1] < 4
    features = only(rows, "/features")[:1]
    arm = [
        tf_row(0, *link, np.eye(4), "/tf_static") for link in (("base", "hand"), ("hand", OPTICAL))
    ]
    assert replay(features + arm)[0]["frame"] == "base"
    assert replay(features)[0]["frame"] == OPTICAL


def test_an_unknown_fixed_frame_is_told_the_frames(mistake, bag_of, box_run):
    line = mistake("replay", bag_of(box_run[1]), "--models", box_run[0], "--fixed-frame", "odm")
    assert f"no frame 'odm'; it has {OPTICAL}, odom" in line


@pytest.mark.parametrize("tf_lag", [0, 0.03, 0.25])
def test_after_a_jump_back_in_time_nothing_of_the_first_pass_is_left(replay, rows, tf_lag):
    # The robot has been put elsewhere, so old transforms with the same stamps would be wrong.
    moved = [tf_row(t, "odom", OPTICAL, rigid([0, 0, 0], [1, 0, 0])) for t, *_ in only(rows, "/tf")]
    first = delayed(moved + only(rows, "/features"), tf_lag, "/tf")
    records = replay(first + delayed(delayed(rows, tf_lag, "/tf"), 0.6))
    assert replay.said.count("time jumped back") == 1
    assert poses(records[6:]) == poses(replay(rows))


@pytest.mark.parametrize("seconds", [-1000, 1000])
def test_one_stray_stamp_costs_only_its_image(replay, rows, seconds):
    images, tf = only(rows, "/features"), only(rows, "/tf")
    stray = delayed([restamped(images[2], seconds)], 0.01)
    records = replay(tf + images + stray)
    assert poses(records[:3] + records[4:]) == poses(replay(rows))
    assert poses(records[3:4]) == poses(records[2:3])


def test_damaged_messages_cost_only_themselves(replay, rows):
    junk = [(time + 1, topic, kind, b"\0\1\0\0junk") for time, topic, kind, _ in rows[2:4]]
    records = replay(rows + junk)
    assert "ignored on /tf" in replay.said and "dropped an image: a message is dam" in replay.said
    assert poses(records[:2] + records[3:]) == poses(replay(rows))


def test_a_bag_that_is_cut_off_gives_its_first_results(replay, bag_of, rows):
    (file,) = bag_of(rows).glob("*.mcap")
    whole = replay(file)
    file.write_bytes(file.read_bytes()[: file.stat().st_size // 2])
    records = replay(file)
    assert "is cut off" in replay.said
    assert 0 < len(records) < 6 and records == whole[: len(records)]


def test_results_are_written_as_the_node_publishes_them(replay, rows, tmp_path):
    records = replay(rows, "--output-bag", tmp_path / "résultats.mcap")
    written = defaultdict(list)
    # AnyReader knows only the definitions that the bag holds, as a viewer does.
    with AnyReader([tmp_path / "résultats.mcap"]) as reader:
        for connection, _, raw in reader.messages():
            written[connection.topic].append(reader.deserialize(raw, connection.msgtype))
    clouds = written.pop("/pose_estimator/surfaces")
    assert len(clouds) == 2 and clouds[-1].width > 0
    ours = [
        "objects",
        "grasps",
        "grasp_details",
        "markers",
        "box/pose",
        "box/twist",
        "box/graspable",
    ]
    assert set(written) == {"/tf", *(f"/pose_estimator/{name}" for name in ours)}
    assert {len(messages) for messages in written.values()} == {6}
    (found,) = reported(records[-1])
    heaviest, pose = found["components"][0], written["/pose_estimator/box/pose"][-1]
    assert pose.header.frame_id == "odom" and stamp_of(pose) == START + 5 * STEP
    assert pose.pose.covariance.tolist() == heaviest["covariance"]
    assert list(read_transform(written["/tf"][-1].transforms[0])[0]) == heaviest["position"]
    assert written["/pose_estimator/box/graspable"][-1].data
    assert "outline" in {marker.ns for marker in written["/pose_estimator/markers"][-1].markers}


def test_no_output_may_replace_an_input(mistake, bag_of, box_run, tmp_path):
    bag, stored = bag_of(box_run[1]), tmp_path / "stored.jsonl"
    command = ["replay", bag, "--models", box_run[0]]
    assert "also uses it" in mistake(*command, "--output-bag", *bag.glob("*.mcap"))
    assert "also uses it" in mistake(*command, "--jsonl", stored, "--expect", stored)


def test_bags_without_a_camera_are_told_what_they_have(mistake, data, box_run):
    bags = sorted((data / "rosbag2").glob("v*"))
    assert bags
    for bag in bags:
        line = mistake("replay", bag, "--models", box_run[0])
        assert "has no CameraInfo for /image;" in line or "has no images or features;" in line
        with Reader(bag) as reader:
            assert all(f"{name} (" in line for name in reader.topics)

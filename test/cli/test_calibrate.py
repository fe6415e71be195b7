"""`mopg calibrate`, and a replay's own findings, on rendered bags of a crooked robot."""

import shlex
import xml.etree.ElementTree as xml

import numpy as np
import pytest
import yaml
from scipy.spatial.transform import Rotation

from benchmarks.scoring import pose_error, pose_matrix
from mopg_ros.cli.main import main
from mopg_ros.io.bags.reader import Bag
from mopg_ros.io.calibration_file import load_calibration
from mopg_ros.pipeline._recorded_tf import RecordedTf
from test.bags import OPTICAL, START, tf_row
from test.runs import T_TOOL_CAMERA, Run, World
from test.simulation import rigid

pytestmark = [pytest.mark.xdist_group("calibrate"), pytest.mark.usefixtures("sift_once")]
WORLD = World(2, 0.012, late=0.12, focal=0.04)
BODY_FRAME = rigid(Rotation.from_quat([-0.5, 0.5, -0.5, 0.5]).inv().as_rotvec())


@pytest.fixture(scope="module")
def run(carton):
    run = Run(carton, WORLD, 1)
    run.image = {stamp: run.image(stamp) for stamp in run.stamps}.get
    return run


@pytest.fixture
def calibrate(mopg, bag_of, model_file, tmp_path):
    def command(rows, *options):
        file = tmp_path / "calibration.yaml"
        said = mopg("calibrate", bag_of(rows), "--models", model_file, "-o", file, *options)
        return load_calibration(file)[OPTICAL], said

    return command


def assert_true(found, run, parent="tool0"):
    error = pose_error(found.T_parent_camera, T_TOOL_CAMERA @ run.T_declared_true)
    assert found.parent_frame == parent and found.unobserved == ()
    assert np.linalg.norm(error[:3]) < 0.003 and np.degrees(np.linalg.norm(error[3:])) < 0.15
    assert found.time_offset == pytest.approx(0.12, abs=0.002)
    assert found.focal_scale == pytest.approx(1.04, abs=0.004)


def test_the_file_and_the_printed_lines_hold_the_true_mount(calibrate, run):
    found, said = calibrate(run.rows())
    assert_true(found, run)
    *_, command, origin, _ = said.splitlines()
    words = shlex.split(command)[4:]
    given = dict(zip(words[::2], words[1::2], strict=True))
    assert (given.pop("--frame-id"), given.pop("--child-frame-id")) == ("tool0", OPTICAL)
    numbers = np.array(list(given.values()), float)
    xyz, rpy = (np.array(xml.fromstring(origin).get(key).split(), float) for key in ("xyz", "rpy"))
    for pose in (
        pose_matrix(Rotation.from_quat(numbers[3:]), numbers[:3]),
        pose_matrix(Rotation.from_euler("xyz", rpy), xyz),
    ):
        np.testing.assert_allclose(pose, found.T_parent_camera, atol=1e-5)


@pytest.mark.parametrize("declared", [T_TOOL_CAMERA @ BODY_FRAME, np.eye(4), None])
def test_the_mount_may_be_a_body_frame_or_unknown(calibrate, run, declared):
    rows = run.rows()[1:] if declared is None else run.rows(declared)
    assert_true(calibrate(rows)[0], run)


@pytest.mark.parametrize("options", [(), ("--fixed-frame", "tool0")])
def test_a_fixed_camera_may_watch_an_object_in_the_gripper(calibrate, run, options):
    assert_true(calibrate(run.rows(held=True), *options)[0], run, "base")


@pytest.mark.parametrize(
    "fingers",
    [{"left": "tool0", "right": "tool0", "tip": "left"}, {"moving_jaw": "tool0"}],
    ids=["two", "one"],
)
def test_the_hand_on_tf_is_no_finger(bag_of, fingers):
    parents = {"wheel": "base", **{f"link_{k + 1}": f"link_{k}" for k in range(5)}}
    parents |= {"link_0": "base", "tool0": "link_5", **fingers}
    bag = Bag(bag_of([tf_row(START, *pair[::-1], np.eye(4)) for pair in parents.items()]), print)
    (tf := RecordedTf(["/tf"], pytest.fail)).survey(bag, START, "")
    assert tf.hand(lambda _: False) == "tool0"


DRIVER = rigid((-1.2, 1.2, -1.2), (0.0, 0.015, 0.002))


def under_a_driver(rows, linked):
    """The optical frame hangs under a driver's root, with a wrong link to the tool, or none."""
    time, static = rows[0][0], "/tf_static"
    own = [
        tf_row(time, "camera_link", "camera_color", np.eye(4), static),
        tf_row(time, "camera_color", OPTICAL, DRIVER, static),
    ]
    link = [
        tf_row(time, "tool0", "flange", rigid(position=(0, 0, 0.01)), static),
        tf_row(time, "flange", "camera_link", np.eye(4), static),
    ]
    return own + link * linked + rows[1:]


@pytest.mark.parametrize(
    ("linked", "held", "parent", "mount"),
    [
        (False, False, "tool0", "tool0"),
        (False, True, "base", "base"),
        (True, False, "flange", "tool0"),
    ],
)
def test_the_printed_link_is_to_the_root_of_the_driver_s_tree(
    calibrate, run, linked, held, parent, mount
):
    found, said = calibrate(under_a_driver(run.rows(held=held), linked))
    assert_true(found, run, mount)
    words = shlex.split(said.splitlines()[-3])[4:]
    assert words[-3::2] == [parent, "camera_link"]
    numbers, above = np.array(words[1:14:2], float), rigid(position=(0, 0, 0.01 * linked))
    link = pose_matrix(Rotation.from_quat(numbers[3:]), numbers[:3])
    np.testing.assert_allclose(above @ link @ DRIVER, found.T_parent_camera, atol=1e-5)


def test_an_unlinked_camera_is_told_to_calibrate(bag_of, run, model_file, capfd):
    bag = str(bag_of(under_a_driver(run.rows()[: -len(run.stamps)], linked=False)))
    for words, status in (
        (["doctor"], 1),
        (["replay", "--fixed-frame", "base"], 2),
        (["replay"], 0),
    ):
        assert main([*words, bag, "--models", str(model_file)]) == status
        assert "under 'camera_link', to the robot's, under 'base': record a bag" in "".join(
            capfd.readouterr()
        )


def test_pure_translation_says_what_is_missing(calibrate, carton):
    run = Run(carton, World(2, 0.012, seconds=2), 1)
    start = run.camera(0)
    run.camera = lambda time: start @ rigid(position=0.08 * np.sin([3 * time, 2 * time, time]))
    found, said = calibrate(run.rows())
    assert {f"position along {axis}" for axis in "xyz"} <= set(found.unobserved)
    assert "hardly turned" in said and found.sigmas[3:6].min() > 0.01


def test_a_camera_that_stands_still_gives_no_file(mistake, bag_of, run, model_file, tmp_path):
    rows = [
        row if row[1] != "/tf" else tf_row(row[0], "base", "tool0", np.eye(4)) for row in run.rows()
    ]
    line = mistake(
        "calibrate", bag_of(rows[:520]), "--models", model_file, "-o", tmp_path / "a.yaml"
    )
    assert "hardly moves" in line and not (tmp_path / "a.yaml").exists()


def test_a_replay_says_what_is_off_until_it_is_given_the_file(
    calibrate, replay, run, model_file, tmp_path
):
    def errors(records):
        return [
            np.linalg.norm(r["objects"][0]["components"][0]["position"] - run.object(0)[:3, 3])
            for r in records
        ]

    records = replay(run.rows(), "--report", tmp_path / "run.html", models=model_file)
    assert errors(records)[0] > 0.015 and errors(records)[-1] < 0.004
    assert records[-1]["objects"][0]["velocity"] == {"linear": [0] * 3, "angular": [0] * 3}
    assert records[-1]["objects"][0]["grasp"]["stamp"] == records[-1]["stamp"]
    assert f"camera {OPTICAL!r}: its mount is off by" in replay.said
    assert "its mount is off by" in (tmp_path / "run.html").read_text(encoding="utf-8")

    calibrate(run.rows())
    config = tmp_path / "mopg.yaml"
    config.write_text(yaml.safe_dump({"calibration": str(tmp_path / "calibration.yaml")}))
    records = replay(run.rows(), "--config", config, models=model_file)
    assert max(errors(records)) < 0.004 and "off by" not in replay.said
    assert all(record["objects"][0]["grasp"]["feasible"] for record in records)


def test_slow_images_find_late_stamps_through_tf(replay, carton, model_file):
    replay(Run(carton, World(late=0.15, rate=3), 1).rows(), models=model_file)
    assert any(f"{late} ms late" in replay.said for late in range(145, 156))

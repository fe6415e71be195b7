"""`mopg replay` on images, and its choice of topics."""

import cv2
import numpy as np
import pytest

from mopg_ros.geometry.camera import Camera
from mopg_ros.io.messages.fields import COMPRESSED, IMAGE, header_fields
from mopg_ros.io.messages.images import image_fields
from mopg_ros.io.scene import read_scene
from mopg_ros.vision.detector import Detector
from test.bags import OPTICAL, START, STEP, camera_rows, delayed, tf_row
from test.scenes import T_WORLD_CARTON, pose_error, reported

DEPTH = "/camera/aligned_depth/image_raw"
TINY = Camera.centred(20.0, 16, 12)


def depth_row(stamp, metres, topic=DEPTH, frame=OPTICAL):
    pixels = metres.astype(np.float32)
    return stamp, topic, IMAGE, image_fields(pixels, "32FC1", header_fields(stamp, frame))


def compressed(row):
    time, topic, _, fields = row
    data = cv2.imencode(".png", fields["data"])[1]
    message = {"header": fields["header"], "format": "png", "data": data}
    return time, f"{topic}/compressed", COMPRESSED, message


def tiny(namespace, frame=OPTICAL):
    return camera_rows(START, np.zeros((12, 16), np.uint8), TINY, namespace, frame)


@pytest.fixture
def detections(monkeypatch):
    """For each image: whether it had depth, and how many regions of attention."""
    detect, calls = Detector.detect, []

    def spy(self, gray, camera, stamp, depth, attention, *rest, **named):
        calls.append((depth is not None, len(attention)))
        return detect(self, gray, camera, stamp, depth, attention, *rest, **named)

    monkeypatch.setattr(Detector, "detect", spy)
    return calls


def test_a_bag_gives_what_its_scene_gives_however_late_the_other_topics(
    replay, estimate, scene, model_file, request
):
    rows, frames = [], read_scene(scene)
    for frame in (frames[i] for i in range(len(frames))):
        stamp = START + round(frame.stamp * 1e9)
        image, info = camera_rows(stamp, frame.gray, frame.camera)
        tf = tf_row(stamp, "world", OPTICAL, frame.T_world_camera)
        rows += [compressed(image), *delayed([info], 3), *delayed([tf], 0.4)]
        rows += delayed([depth_row(stamp, frame.depth)], 0.2)
    (expected,) = reported(estimate(scene, "--models", model_file)[-1])
    detections = request.getfixturevalue("detections")
    (found,) = reported(replay(rows, models=model_file)[-1])
    assert detections == [(True, 0), (True, 1), (True, 1), (True, 1)]
    for key in ("position", "orientation_xyzw"):
        assert found["components"][0][key] == pytest.approx(
            expected["components"][0][key], abs=1e-4
        )


def test_two_cameras_see_one_object(replay, scene, model_file, tmp_path):
    rows, frames = [], read_scene(scene)
    for name, frame in (("head", frames[0]), ("hand", frames[3])):
        rows += camera_rows(START, frame.gray, frame.camera, f"/{name}", f"{name}_optical")
        rows += [tf_row(0, "base", f"{name}_optical", frame.T_world_camera, "/tf_static")]
    options = ["--image", "/head/image_raw", "--image", "hand/image_raw"]
    options += ["--report", tmp_path / "report.html"]
    (one,), (both,) = map(reported, replay(rows, *options, models=model_file))
    assert one["id"] == both["id"] and pose_error(both, T_WORLD_CARTON)[1] < 3
    assert both["components"][0]["covariance"][0] < one["components"][0]["covariance"][0]
    poses = (tmp_path / "report.html").read_text("utf-8").partition("Over time")[2]
    assert poses.count("data:image/jpeg") == 2


def test_a_calibration_that_changes_may_come_after_its_image(replay):
    larger = Camera.centred(20.0, 32, 24)
    rows = tiny("/camera") + camera_rows(START + STEP, np.zeros((24, 32), np.uint8), larger)
    assert len(replay(delayed(rows, 0.05, "/camera/camera_info"))) == 2
    assert "warning" not in replay.said


def test_the_topics_of_a_depth_camera_are_found(replay, detections):
    metres, colour = np.ones((12, 16)), tiny("/depth_camera/color")
    rows = [*colour, compressed(colour[0]), tiny("/depth_camera/depth", "depth_optical")[1]]
    rows += [depth_row(START, metres, "/depth_camera/depth/image_raw", "depth_optical")]
    replay(rows)
    assert "not registered" in replay.said
    rows += [depth_row(START, metres)]
    replay(rows)
    assert f"/color/image_raw, /depth_camera/color/camera_info, {DEPTH} in" in replay.said
    replay(rows, "--no-depth")
    assert [had_depth for had_depth, _ in detections] == [False, True, False]


def test_images_are_preferred_to_features_unless_those_are_asked_for(replay, box_run):
    rows = box_run[1] + tiny("/camera")
    assert (len(replay(rows)), len(replay(rows, "--features", "/features"))) == (1, 6)


@pytest.mark.parametrize(
    ("rows", "options", "cause"),
    [
        (tiny("/a") + tiny("/b"), [], "/a/image_raw, /b/image_raw; choose with --image"),
        (tiny("/a")[:1], [], "no CameraInfo for /a/image_raw; it has /a/image_raw (1 sensor_msgs"),
        (tiny("/a")[:1] + tiny("/b")[1:] + tiny("/c")[1:], [], "choose with --camera-info"),
        (tiny("/a"), ["--image", "/a/camera_info"], "FFMPEGPacket on /a/camera_info; it has"),
        (tiny("/a"), ["--camera-info", "/a/camera_info"] * 2, "one --camera-info for each"),
        (tiny("/a"), ["--fixed-frame", "odom"], "no frame 'odom'; it has no tf"),
        (tiny("/\x1b[2J")[1:], [], r"it has /\x1b[2J/camera_info"),
    ],
)
def test_a_choice_or_a_lack_is_named(mistake, bag_of, box_run, rows, options, cause):
    assert cause in mistake("replay", bag_of(rows), "--models", box_run[0], *options)

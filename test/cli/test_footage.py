"""`mopg estimate` on an image, a folder and a video, with each source of the focal length."""

import json
import math

import cv2
import numpy as np
import pillow_heif
import pytest
from PIL import ExifTags, Image

from mopg_ros.cli.main import main
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.videos import Video, VideoFile
from mopg_ros.vision.render import render
from test.scenes import pose_error, reported
from test.simulation import rigid, viewpoint

CAMERA = Camera.centred(800 * 35 / math.hypot(36, 24), 640, 480)
FOV = math.degrees(2 * math.atan(320 / CAMERA.focal))
POSES = [np.linalg.inv(viewpoint(-1.2 + 0.002 * k, 0.3, 0.6, (0, 0, 0.1))) for k in range(12)]


@pytest.fixture(scope="module")
def pictures(carton):
    return [render([(carton, pose)], CAMERA)[0] for pose in POSES]


@pytest.fixture
def camera_file(tmp_path):
    storage = cv2.FileStorage(str(tmp_path / "camera.yml"), cv2.FILE_STORAGE_WRITE)
    storage.write("camera_matrix", CAMERA.matrix)
    storage.release()
    return tmp_path / "camera.yml"


@pytest.fixture
def video(pictures, tmp_path):
    file = VideoFile(tmp_path / "vidéo 100%d.MP4", 20)
    for rgb in pictures:
        file.write(rgb)
    file.save()
    return tmp_path / "vidéo 100%d.MP4"


def photograph(path, rgb, time=None):
    """As a phone that was held the other way stores it."""
    exif = Image.Exif()
    tags = {}
    exif[ExifTags.Base.Orientation], exif[ExifTags.IFD.Exif] = 6, tags
    tags[ExifTags.Base.FocalLengthIn35mmFilm] = 35
    if time:
        tags[ExifTags.Base.DateTimeOriginal] = time
    pillow_heif.register_heif_opener()
    Image.fromarray(np.rot90(rgb)).save(path, exif=exif.tobytes(), quality=92)
    return path


def range_sigma(record):
    return reported(record)[0]["components"][0]["covariance"][14] ** 0.5


def assert_right(record, pose):
    degrees, millimetres = pose_error(reported(record)[0], pose)
    assert degrees < 0.5 and millimetres < 3


@pytest.mark.parametrize("name", ["IMG 1.JPG", "IMG 1.HEIC"])
def test_a_photo_gives_its_focal_length_with_a_wider_error(
    pictures, model_file, tmp_path, capfd, name
):
    photo = photograph(tmp_path / name, pictures[0])
    assert main(["estimate", str(photo), "--models", str(model_file), "--jsonl", "-"]) == 0
    out, said = capfd.readouterr()
    assert_right(record := json.loads(out), POSES[0])
    assert "from EXIF" in said and range_sigma(record) == pytest.approx(0.03 * 0.6, rel=0.15)


def test_a_folder_is_taken_in_natural_order_at_its_photos_times(
    estimate, pictures, model_file, camera_file, tmp_path
):
    for number, second in ((10, 7), (2, 3), (1, 1)):
        photograph(tmp_path / f"img{number}.jpg", pictures[number], f"2024:05:06 07:08:0{second}")
    (tmp_path / "._img1.jpg").write_bytes(b"a resource fork")
    records = estimate(tmp_path, "--models", model_file, "--camera", camera_file, "--independent")
    assert [record["stamp"] for record in records] == [0, 2, 6]
    assert_right(records[2], POSES[10])
    assert range_sigma(records[2]) < 0.006


def test_a_video_is_drawn_on_frame_by_frame(estimate, video, model_file, camera_file, tmp_path):
    records = estimate(
        video, "--models", model_file, "--camera", camera_file, "--video", tmp_path / "out.mp4"
    )
    assert [record["stamp"] for record in records] == pytest.approx(np.arange(12) / 20)
    capture, frames = cv2.VideoCapture(str(tmp_path / "out.mp4")), []
    while (read := capture.read())[0]:
        frames.append(read[1].astype(int))
    assert (len(frames), capture.get(cv2.CAP_PROP_FPS)) == (12, 20)
    x, y = CAMERA.project((POSES[-1] @ [-0.08, -0.03, 0.1, 1])[None, :3])[0].astype(int)
    blue, green, red = frames[-1][y, x - 3 : x + 3].T
    assert reported(records[-1])[0]["grasp"]["feasible"] and (green - red).max() > 50


def test_a_field_of_view_stands_in_for_a_calibration(estimate, video, model_file):
    record = estimate(video, "--models", model_file, "--fov", FOV)[0]
    assert_right(record, POSES[0])
    assert range_sigma(record) == pytest.approx(0.05 * 0.6, rel=0.15)


def test_mistakes_are_named_and_replace_nothing(mistake, video, model_file, tmp_path):
    content, models = video.read_bytes(), ("--models", model_file)
    assert mistake("estimate", video, *models).endswith("--long-fov DEGREES (about 65 for a phone)")
    assert "also uses it" in mistake("estimate", video, *models, "--fov", 60, "--video", video)
    assert "from 1 to 170" in mistake("estimate", video, *models, "--fov", 180)
    (tmp_path / "cut.mp4").write_bytes(content[:2000])
    assert "damaged" in mistake("estimate", tmp_path / "cut.mp4", *models, "--fov", 60)
    assert "no images" in mistake("estimate", tmp_path, *models, "--fov", 60)
    assert video.read_bytes() == content


def test_a_video_that_is_stored_sideways_comes_upright(video):
    identity, turned = (
        np.array(m, ">i4").tobytes() for m in ([65536, 0, 0, 0, 65536], [0, 65536, 0, -65536, 0])
    )
    head, _, tail = video.read_bytes().rpartition(identity)
    stored = next(iter(Video(video, pytest.fail)))[1]
    video.write_bytes(head + turned + tail)
    assert np.array_equal(next(iter(Video(video, pytest.fail)))[1], np.rot90(stored, -1))


@pytest.fixture(scope="module")
def large_image(carton, tmp_path_factory):
    """A near carton and one of 70 pixels, with their poses and the field of view."""
    camera, path = Camera.centred(1200, 1600, 900), tmp_path_factory.mktemp("large") / "two.png"
    poses = [
        rigid(position=(x, 0, 0)) @ np.linalg.inv(viewpoint(-1.2, 0.3, distance, (0, 0, 0.1)))
        for x, distance in ((-0.25, 0.8), (1.0, 3.6))
    ]
    Image.fromarray(render([(carton, pose) for pose in poses], camera)[0]).save(path)
    return path, poses, math.degrees(2 * math.atan(800 / 1200))


def test_a_large_image_gives_the_same_objects_coarsely_first(estimate, model_file, large_image):
    path, poses, fov = large_image
    quick, thorough = (
        sorted(
            reported(estimate(path, "--models", model_file, "--fov", fov, *how)[0]), key=range_of
        )
        for how in ([], ["--thorough"])
    )
    for found, full, pose in zip(quick, thorough, poses, strict=True):
        assert pose_error(found, pose)[1] < 0.02 * 1000 * pose[2, 3]
        assert range_of(found) == pytest.approx(range_of(full), rel=0.01)


def range_of(found):
    return found["components"][0]["position"][2]


def test_a_bad_model_ends_the_command_while_a_large_image_waits_for_it(capfd, large_image):
    path, _, fov = map(str, large_image)
    assert main(["estimate", path, "--models", path, "--fov", fov]) == 2
    assert "not a model file" in capfd.readouterr().err.splitlines()[-1]

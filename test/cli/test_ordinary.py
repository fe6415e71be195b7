"""Inputs as drivers and tools really deliver them. Each gives the poses of the clean one."""

import json
import re

import cv2
import numpy as np
import pytest
import trimesh
import yaml

from benchmarks.datasets import model_of
from mopg_ros.cli.main import main
from mopg_ros.io.bags.reader import Bag
from mopg_ros.io.meshes import load_mesh
from mopg_ros.io.messages.images import decode_depth, decode_gray
from mopg_ros.io.model_file import save_model
from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.render import preview
from test.scenes import pose_error, reported
from test.simulation import rigid

pytestmark = [pytest.mark.xdist_group("ordinary"), pytest.mark.usefixtures("sift_once")]


@pytest.fixture(scope="module")
def crackers(data, tmp_path_factory):
    path = tmp_path_factory.mktemp("crackers") / "crackers.npz"
    save_model(model_of("ycbv", 2), path)
    return path


@pytest.fixture
def positions(data, crackers, replay, tmp_path):
    def run(name, **parameters):
        (tmp_path / "mopg.yaml").write_text(yaml.safe_dump(parameters))
        records = replay(
            data / "ordinary" / name, "--config", tmp_path / "mopg.yaml", models=crackers
        )
        assert {record["frame"] for record in records} == {"base_link"}
        return np.array([record["objects"][0]["components"][0]["position"] for record in records])

    return run


@pytest.mark.parametrize(
    ("name", "parameters", "clean", "said"),
    [
        ("body-frame.mcap", {}, "clean", "body frame 'camera_link'; using 'camera_optical'"),
        ("zero-stamps.mcap", {}, "clean", "has no stamps; using the time of arrival"),
        ("device-clock.mcap", {}, "clean", "another clock than tf; using the time of arrival"),
        ("unknown-frame.mcap", {"camera_frame": "camera_optical"}, "clean", ""),
        ("nv12.mcap", {}, "clean", ""),
        ("ros1.bag", {}, "clean", ""),
        ("infra2-own-frame/bag", {}, "clean", ""),
        ("h264-compressed-image/bag", {}, "clean", ""),
        ("organised-cloud/bag", {}, "clean-depth", ""),
        ("depth-png.mcap", {}, "clean-depth", ""),
        ("depth-unaligned.mcap", {}, "clean-depth", ""),
        ("depth-unit.mcap", {"depth_unit": 0.0001}, "clean-depth", ""),
        ("depth-unit.mcap", {}, "clean", "depths are 10 times the true ones, and left out"),
    ],
)
def test_a_bag_gives_the_clean_ones_poses(positions, replay, name, parameters, clean, said):
    expected, found = positions(f"{clean}.mcap"), positions(name, **parameters)
    assert np.linalg.norm(found - expected, axis=1).max() < 0.002
    assert said in replay.said if said else "warning" not in replay.said


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("unknown-frame.mcap", "if it is 'camera_optical', set camera_frame"),
        ("other-resolution.mcap", "could be used: the image is 640x480, but its CameraInfo"),
        ("gazebo-default-k/bag", "K does not fit the 640x480 image: its principal point is the"),
        ("old-mount-on-tf/bag", "'camera_optical' is published on both /tf_static and /tf, 40 mm"),
        ("two-parents/bag", "has two parents on tf, 'camera_link' and 'realsense_link'"),
        ("later-split/bag", "nothing on /tf_static"),
    ],
)
def test_the_last_line_names_the_cause(data, crackers, capfd, name, cause):
    options = ["--models", str(crackers), "--fixed-frame", "base_link"]
    assert main(["replay", str(data / "ordinary" / name), *options]) == 2
    assert cause in capfd.readouterr().err.splitlines()[-1]


@pytest.mark.parametrize(
    ("name", "status", "words"),
    [
        ("gazebo-default-k", 1, "K does not fit"),
        ("old-mount-on-tf", 1, "'camera_optical' is published on both"),
        ("two-parents", 1, "two parents"),
        ("later-split", 0, "nothing on /tf_static"),
        ("depth-along-rays", 0, "depth_kind:=range"),
        ("organised-cloud", 0, "depth:=/camera/points"),
        ("flipped", 0, "its images are mirrored"),
    ],
)
def test_the_doctor_names_the_same(data, crackers, capfd, name, status, words):
    assert (
        main(["doctor", str(data / "ordinary" / name / "bag"), "--models", str(crackers)]) == status
    )
    assert words in capfd.readouterr().out


def test_a_mirrored_image_gives_no_object_and_is_named(data, crackers, replay):
    records = replay(data / "ordinary/flipped/bag", models=crackers)
    assert not any(map(reported, records)) and "its images are mirrored" in replay.said


def test_depth_along_rays_is_blamed_and_can_be_converted(positions, replay):
    assert np.abs(positions("depth-along-rays/bag")).max() < 0.005
    assert "et depth_kind to range" in replay.said and "flat picture" not in replay.said
    assert np.abs(positions("depth-along-rays/bag", depth_kind="range")).max() < 0.003
    assert "warning" not in replay.said


@pytest.mark.parametrize(
    ("folder", "words", "said"),
    [
        ("portrait-video-fov", ["clip.mov", "--long-fov", "43.6"], ""),
        ("mixed-photos-calibrated", ["photos", "--camera", "camera.yaml"], ""),
        (
            "digital-zoom",
            ["photos"],
            "digital zoom of 1.6, which its focal length is taken to leave",
        ),
        ("kalibr", ["photos", "--camera", "camchain.yaml"], ""),
        ("cam-k-folder", ["capture"], ""),
        ("cam-k-folder", ["capture/rgb", "--camera", "capture/cam_K.txt"], ""),
    ],
)
def test_photos_give_the_box_on_the_optical_axis(
    data, crackers, capfd, monkeypatch, folder, words, said
):
    monkeypatch.chdir(data / "ordinary" / folder)
    assert (
        main(["estimate", *words, "--models", str(crackers), "--independent", "--jsonl", "-"]) == 0
    )
    out, err = capfd.readouterr()
    for record in map(json.loads, out.splitlines()):
        position = reported(record)[0]["components"][0]["position"]
        assert position == pytest.approx([0, 0, 0.7], abs=0.008)
    assert said in err if said else "warning" not in err


def test_fov_on_an_upright_video_keeps_its_meaning_and_warns(data, crackers, capfd):
    clip = data / "ordinary/portrait-video-fov/clip.mov"
    assert (
        main(["estimate", str(clip), "--models", str(crackers), "--fov", "33.4", "--jsonl", "-"])
        == 0
    )
    out, err = capfd.readouterr()
    position = reported(json.loads(out.splitlines()[0]))[0]["components"][0]["position"]
    assert position[2] == pytest.approx(0.7, abs=0.008) and "give --long-fov" in err


def test_a_texture_of_one_colour_is_no_print(data, tmp_path):
    mesh = load_mesh(data / "ordinary/white-texture/part.obj", "m")
    trimesh.Trimesh(mesh.vertices, mesh.faces, process=False).export(tmp_path / "part.stl")
    assert mesh.blanks == load_mesh(tmp_path / "part.stl", "m").blanks == {0}


def blurred(gray):
    """Without the grain that JPEG and coarse vertices lose."""
    return cv2.GaussianBlur(gray.astype(float), (0, 0), 2)


@pytest.mark.parametrize("name", ["vertex-colours.ply", "collada/model.dae", "scan.zip"])
def test_a_mesh_looks_like_the_original(data, name):
    original, mesh = (
        load_mesh(data / "ycbv/models/obj_000002.ply", "mm"),
        load_mesh(data / "ordinary" / name, "m"),
    )
    np.testing.assert_allclose(mesh.bounds, original.bounds, atol=1e-4)
    # These meshes are grey, and brighter.
    grays = [blurred(cv2.cvtColor(preview(each), cv2.COLOR_RGB2GRAY)) for each in (mesh, original)]
    inside = np.abs(grays[1] - grays[1][0, 0]) > 5
    assert np.corrcoef(grays[0][inside], grays[1][inside])[0, 1] > 0.95


def test_a_real_robots_compressed_images_are_its_raw_ones(data):
    def messages(name):
        bag = Bag(data / "spot" / name, pytest.fail)
        return {entry.topic: entry.message for entry in bag.entries(bag.topics)}

    raw, packed = messages("raw.bag"), messages("compressedDepth.bag") | messages("compressed.bag")
    assert len(packed) > 2
    for topic, message in packed.items():
        original = raw[topic.rpartition("/")[0]]
        if "/depth/" in topic:
            np.testing.assert_allclose(decode_depth(message), decode_depth(original), atol=0.002)
        else:
            assert np.abs(blurred(decode_gray(message)) - blurred(decode_gray(original))).mean() < 1


def test_red_for_blue_is_found_and_named(positions, replay):
    expected, found = positions("clean.mcap"), positions("red-for-blue/bag")
    assert np.linalg.norm(found - expected, axis=1).max() < 0.002
    assert "the camera swaps red and blue" in replay.said
    assert re.search(r"no flag in (\d+) of \1 images", replay.said)


def test_a_pose_between_sparse_transforms_is_less_sure(data, crackers, replay):
    records = replay(data / "ordinary/tf-2-hz/bag", "--fixed-frame", "base_link", models=crackers)
    for (found,) in map(reported, records):
        mode = found["components"][0]
        covariance = np.reshape(mode["covariance"], (6, 6))[:3, :3]
        assert mode["position"] @ np.linalg.solve(covariance, mode["position"]) < 8
        assert not found["grasp"]["feasible"]
    assert "camera '" not in replay.said


@pytest.mark.parametrize("name", ["npy-depth", "sensor-folders"])
def test_a_scene_s_depth_is_read_as_other_tools_lay_it_out(data, crackers, estimate, name):
    hand = "--gripper", data / "ordinary" / name / "hand.yaml"
    records = estimate(data / "ordinary" / name / "000001", "--models", crackers, *hand)
    assert reported(records[-1])[0]["grasp"]["feasible"]


def test_a_depth_scale_in_metres_is_named(data, crackers, mistake):
    scene = data / "ordinary/depth-scale-in-metres/000001"
    assert "so write 1 and not 0.001" in mistake("estimate", scene, "--models", crackers)


@pytest.mark.parametrize(
    ("name", "units"),
    [
        ("stl-with-newline", "mm"),
        ("obj-latin-1", "mm"),
        ("obj-without-mtl", "mm"),
        ("inches", "in"),
    ],
)
def test_a_part_is_the_same_however_it_was_exported(data, name, units):
    clean = load_mesh(data / "ordinary/detection-without-class/part.stl", "mm")
    mesh = load_mesh(next((data / "ordinary" / name).glob("part.*")), units, lambda _: None)
    np.testing.assert_allclose(mesh.bounds, clean.bounds, atol=1e-6)
    assert len(mesh.faces) == len(clean.faces) and mesh.blanks == {0}


@pytest.fixture
def part(tmp_path):
    def model_in(folder):
        model = model_from_mesh(load_mesh(folder / "part.stl", "mm"), "obj_000001")
        save_model(model, tmp_path / "part.npz")
        return tmp_path / "part.npz"

    return model_in


def test_fingers_that_swing_back_by_more_than_their_length_grip_a_part(data, part, estimate):
    folder = data / "ordinary/long-swing"
    records = estimate(
        folder / "000001", "--models", part(folder), "--gripper", folder / "hand.yaml"
    )
    assert reported(records[-1])[0]["grasp"]["feasible"]


def test_a_detection_that_is_only_a_box_is_of_the_one_model(data, part, replay):
    bag = data / "ordinary/detection-without-class/bag"
    records = replay(bag, "--fixed-frame", "base_link", models=part(bag.parent))
    degrees, millimetres = pose_error(reported(records[-1])[0], rigid((0, 0, 0.3)))
    assert degrees < 3 and millimetres < 5 and "dropped" not in replay.said


def test_one_flat_colour_on_the_vertices_is_as_no_colour(data, estimate, mopg, tmp_path):
    folder, model = data / "ordinary/stl-with-newline", tmp_path / "part.npz"
    mesh = trimesh.load(data / "ordinary/detection-without-class/part.stl")
    mesh.visual.vertex_colors = [200, 30, 30, 255]
    mesh.export(tmp_path / "part.ply")
    mopg("model", "from-mesh", tmp_path / "part.ply", "--units", "mm", "--name", "a", "-o", model)
    records = estimate(folder / "000001", "--models", model, "--gripper", folder / "hand.yaml")
    assert reported(records[-1])[0]["grasp"]["feasible"]

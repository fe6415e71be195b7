"""Inputs as drivers and tools really deliver them. Each gives the poses of the clean one."""

import cv2
import numpy as np
import pytest
import yaml

from benchmarks.datasets import model_of
from mopg_ros.cli.main import main
from mopg_ros.io.bags.reader import Bag
from mopg_ros.io.meshes import load_mesh
from mopg_ros.io.messages.images import decode_depth, decode_gray
from mopg_ros.io.model_file import save_model
from mopg_ros.vision.render import preview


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
    ],
)
def test_the_last_line_names_the_cause(data, crackers, capfd, name, cause):
    options = ["--models", str(crackers), "--fixed-frame", "base_link"]
    assert main(["replay", str(data / "ordinary" / name), *options]) == 2
    assert cause in capfd.readouterr().err.splitlines()[-1]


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

import json
import os
import shutil
import subprocess
import sys

import numpy as np
import pytest
from PIL import Image

from mopg_ros.estimator import Estimator
from mopg_ros.io.scene import read_true_poses
from mopg_ros.vision.detector import Detector
from test.scenes import T_WORLD_CARTON, pose_error, reported, save_image


@pytest.fixture
def copy(scene, tmp_path):
    """The scene, free to be changed, and without its true poses."""
    ignore = shutil.ignore_patterns("scene_gt.json")
    return shutil.copytree(scene, tmp_path / "a scène", ignore=ignore)


def edit_cameras(scene, edit):
    path = scene / "scene_camera.json"
    path.write_text(json.dumps({k: edit(v) for k, v in json.loads(path.read_text()).items()}))


def spread(record):
    (found,) = reported(record)
    return np.linalg.slogdet(np.reshape(found["components"][0]["covariance"], (6, 6)))[1]


def test_fused_views_give_one_object_in_the_world_frame(estimate, copy, model_file):
    records = estimate(copy, "--models", model_file.parent)
    assert [(r["image"], r["frame"]) for r in records] == [(i, "world") for i in (1, 2, 3, 4)]
    assert [r["stamp"] for r in records] == pytest.approx(np.arange(4) / 30)
    assert len({found["id"] for record in records for found in reported(record)}) == 1
    (found,) = reported(records[-1])
    degrees, millimetres = pose_error(found, T_WORLD_CARTON)
    assert degrees < 0.4 and millimetres < 3
    assert found["grasp"]["feasible"]
    centre = T_WORLD_CARTON @ [0, 0, 0.105, 1]
    np.testing.assert_allclose(found["grasp"]["position"], centre[:3], atol=0.003)
    assert spread(records[-1]) < spread(records[0])


def test_without_camera_poses_results_are_in_the_camera_frame(estimate, scene, copy, model_file):
    edit_cameras(copy, lambda entry: {"cam_K": entry["cam_K"], "stamp": 5})
    records = estimate(copy, "--models", model_file, "--independent", "--no-depth")
    for record, ((_, truth),) in zip(records, read_true_poses(scene).values(), strict=True):
        (found,) = reported(record)
        degrees, millimetres = pose_error(found, truth)
        assert (record["frame"], record["stamp"]) == ("camera", 5)
        assert degrees < 0.4 and millimetres < 3


def test_independent_images_share_no_belief(estimate, copy, model_file):
    save_image(copy / "rgb" / "000002.png", np.zeros((480, 640), np.uint8))
    (copy / "depth" / "000002.png").unlink()
    records = estimate(copy, "--models", model_file, "--independent")
    assert [len(reported(record)) for record in records] == [1, 0, 1, 1]


@pytest.mark.parametrize("mode", [[], ["--independent"]])
def test_results_do_not_depend_on_threads(estimate, scene, model_file, tmp_path, mode):
    (tmp_path / "one.yaml").write_text("threads: 1")
    arguments = [scene, "--models", model_file, *mode]
    assert estimate(*arguments, "--config", tmp_path / "one.yaml") == estimate(*arguments)


def test_on_one_thread_no_two_jobs_overlap(estimate, scene, model_file, tmp_path, monkeypatch):
    steps = []

    def record(owner, name):
        job = getattr(owner, name)

        def recorded(*arguments, **named):
            steps.append(1)
            result = job(*arguments, **named)
            steps.append(-1)
            return result

        monkeypatch.setattr(owner, name, recorded)

    record(Detector, "detect")
    record(Estimator, "__init__")
    record(Estimator, "update")
    (tmp_path / "one.yaml").write_text("threads: 1")
    estimate(scene, "--models", model_file, "--independent", "--config", tmp_path / "one.yaml")
    assert steps == [1, -1] * 9


def test_a_followed_object_is_sought_where_it_is_expected(estimate, scene, model_file, monkeypatch):
    detect, regions = Detector.detect, []

    def spy(self, gray, camera, stamp, depth, attention, rgb, suspects, **named):
        regions.append(0 if attention is None else len(attention))
        return detect(self, gray, camera, stamp, depth, attention, rgb, suspects, **named)

    monkeypatch.setattr(Detector, "detect", spy)
    estimate(scene, "--models", model_file)
    assert regions == [0, 1, 1, 1]


def test_the_config_names_the_models_and_sets_parameters(estimate, scene, model_file, tmp_path):
    config = tmp_path / "robot.yaml"
    config.write_text(f"models: {model_file}\ngripper_position_error: 0.05\n", "utf-16")
    (found,) = reported(estimate(scene, "--config", config)[-1])
    assert not found["grasp"]["feasible"]


def test_the_table_counts_images_and_tells_of_repeated_stamps(mopg, copy, model_file):
    edit_cameras(copy, lambda entry: entry | {"stamp": 5})
    _, row, closing = mopg("estimate", copy, "--models", model_file).splitlines()
    assert row.split()[:2] == ["carton", "4"]
    assert closing == "4 images, in the world frame; 3 ignored for a late or repeated stamp"


def test_a_damaged_image_leaves_earlier_records_as_they_were(mistake, copy, model_file):
    output = copy / "out" / "records.jsonl"
    output.parent.mkdir()
    output.write_bytes(before := b"earlier records\n")
    (copy / "rgb" / "000002.png").write_bytes(b"damaged")
    assert "000002.png" in mistake("estimate", copy, "--models", model_file, "--jsonl", output)
    assert (output.read_bytes(), list(output.parent.iterdir())) == (before, [output])


def test_bad_depth_is_named_and_no_depth_avoids_it(mopg, mistake, copy, model_file):
    save_image(copy / "depth" / "000002.png", np.full((100, 100), 7000, np.uint16))
    assert "image 2: the 100x100 depth" in mistake("estimate", copy, "--models", model_file)
    assert "4 images" in mopg("estimate", copy, "--models", model_file, "--no-depth")


def test_each_missing_input_is_named(mistake, scene, model_file, tmp_path):
    gone = tmp_path / "gone"
    assert f"scene {gone}" in mistake("estimate", gone, "--models", model_file)
    assert f"model {gone}" in mistake("estimate", scene, "--models", gone)
    assert f"read {gone}" in mistake("estimate", scene, "--config", gone)
    assert "give --models" in mistake("estimate", scene)
    assert "cannot write" in mistake("estimate", scene, "--models", model_file, "--jsonl", tmp_path)


def test_a_mistake_at_the_first_start_does_not_wait_for_compiling(scene, tmp_path):
    command = [sys.executable, "-m", "mopg_ros.cli", "estimate", scene, "--models", "gone"]
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path)}
    said = subprocess.run(command, env=environment, capture_output=True, text=True).stderr
    assert "model gone" in said and "compiling" not in said


def test_records_never_replace_a_model_or_a_scenes_file(mopg, mistake, copy, model_file, tmp_path):
    model = tmp_path / "models" / "tea.npz"
    model.parent.mkdir()
    model.write_bytes(model_file.read_bytes())
    command = ("estimate", copy, "--models", model.parent, "--jsonl")
    for path in (model, copy / "scene_camera.json", copy / "rgb" / "000001.png"):
        before = path.read_bytes()
        assert "does not hold records" in mistake(*command, path)
        assert path.read_bytes() == before
    for _ in range(2):
        mopg(*command, tmp_path / "records.json")


def test_the_summary_says_why_a_model_is_not_found(mopg, model_file, tmp_path):
    Image.new("RGB", (320, 240), (9, 9, 9)).save(photo := tmp_path / "night.png")
    said = mopg("estimate", photo, "--models", model_file, "--fov", 60)
    assert "carton: not found: the image is dark; add light" in said

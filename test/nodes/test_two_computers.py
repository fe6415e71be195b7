"""Cameras on two computers feed one estimator."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import cv2
import numpy as np
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

from test.nodes.test_pose_estimator import features_of

ISOLATED = ["unshare", "--net", *(["--map-root-user"] if os.geteuid() else [])]


@pytest.fixture
def network_namespaces():
    if not (shutil.which("unshare") and shutil.which("ip")):
        pytest.skip("needs unshare and ip")
    trial = subprocess.run([*ISOLATED, "ip", "link", "add", "type", "veth"], capture_output=True)
    if trial.returncode:
        pytest.skip(f"cannot join network namespaces: {trial.stderr.decode().strip()}")


def test_a_camera_across_the_network_sharpens_the_same_object(
    network_namespaces, model_file, near_photos, tmp_path
):
    for name, photo in (("near", near_photos[0]), ("far", near_photos[-1])):
        gray = cv2.cvtColor(photo.rgb, cv2.COLOR_RGB2GRAY)
        np.savez(tmp_path / name, gray=gray, T_world_camera=photo.T_world_camera)
    command = [*ISOLATED, sys.executable, "-m", "test.nodes.two_computers", tmp_path, model_file]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True, timeout=900)

    alone, together = json.loads((tmp_path / "seen.json").read_text())
    print(alone, together)
    assert together["id"] == alone["id"]
    assert together["variance"] < alone["variance"] / 2 and together["millimetres"] < 8
    descriptors = features_of(near_photos[-1]).descriptors
    assert together["bytes"] - alone["bytes"] > 2 * descriptors.nbytes

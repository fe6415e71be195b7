"""`make pick`, and the workcell's physics."""

import subprocess
import sys
from ctypes.util import find_library
from importlib.util import find_spec
from pathlib import Path

import cv2
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")
if not find_library("OSMesa") or not find_spec("mujoco"):
    pytest.skip("needs MuJoCo and libosmesa6", allow_module_level=True)

from mopg_ros.demo.client import START_UP_PATIENCE

pytestmark = pytest.mark.xdist_group("nodes")

# In a process of its own: a missing OpenGL would end the whole suite.
LIFTS = """
import numpy as np
from examples.pick.workcell import Fault, Item, Workcell, rigid
from mopg_ros.vision.carton import demo_carton
cell = Workcell([Item(demo_carton(), np.eye(4))], Fault(), np.random.default_rng(0))
for across, up in ((0, 0), (0.012, 0), (0.025, 0), (0, 0.04)):
    down = rigid(np.pi * np.array([1, 1, 0]) / 2**0.5, (0, across, 0.185 + up))
    list(cell.lift(down))
    print(cell.is_lifted(0))
    cell.reset()
cell.close()
"""


def python(*arguments):
    command, root = [sys.executable, *map(str, arguments)], Path(__file__).parents[2]
    return subprocess.run(
        command, capture_output=True, text=True, cwd=root, timeout=START_UP_PATIENCE
    )


def test_the_carton_is_lifted_and_filmed(model_file, tmp_path):
    done = python("-m", "examples.pick", "--model", model_file, "-o", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert "found: " in done.stdout and done.stdout.endswith("The carton was lifted\n")
    assert cv2.VideoCapture(str(tmp_path / "pick.mp4")).get(cv2.CAP_PROP_FRAME_COUNT) > 30


def test_a_grasp_lifts_within_its_tolerance_and_not_far_outside():
    done = python("-c", LIFTS)
    assert done.stdout.split() == ["True", "True", "False", "False"], done.stderr

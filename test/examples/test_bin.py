"""`make bin`, and the cell's physics."""

import cv2

from test.examples.test_pick import pytestmark, python  # noqa: F401

# In a process of its own: a missing OpenGL would end the whole suite.
FAULTS = """
import numpy as np
from examples.bin.cell import Cell
from examples.rigid import rigid
from mopg_ros.vision.carton import carton_mesh
from test.tabletop import CUP, JAW
for hand, tries in (
    (CUP, [(0, 0.05), (0.045, 0.05), (0, 0.07), (0, 0.015)]),
    (JAW, [(0, 0.025), (0.02, 0.025), (0, -0.003), (0, 0.06)]),
):
    cell = Cell([carton_mesh((0.1, 0.06, 0.05), {})] * 2, hand, np.random.default_rng(0))
    for other in ((0, 0.12, 0), (0.045, 0, 0.05)):
        cell.put(0, rigid((0, 0, np.pi / 2 * (hand is JAW)), (0, 0, 0)))
        cell.put(1, rigid((0, 0, 0), (other[0] * (hand is CUP), other[1], other[2])))
        start = cell.state
        for x, z in tries if other[1] else tries[:1] * (hand is CUP):
            down = rigid((np.pi, 0, 0), (x - other[0] * 0.65, 0, z))
            print(cell.attempt(down, 0.08).fault or "lifted")
            cell.restore(start)
"""


def test_the_bin_is_emptied_and_filmed(tmp_path):
    done = python("-m", "examples.bin", "--kinds", 1, "--count", 2, "-o", tmp_path)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.endswith("0 grasps failed\nThe bin is empty\n")
    assert cv2.VideoCapture(str(tmp_path / "bin.mp4")).get(cv2.CAP_PROP_FRAME_COUNT) > 60


def test_the_cell_names_each_way_to_fail():
    done = python("-c", FAULTS)
    assert done.stdout.splitlines() == [
        *("lifted", "no seal", "no seal", "pushed an object", "raised another"),
        *("lifted", "pushed an object", "touched the bin", "dropped"),
    ], done.stderr

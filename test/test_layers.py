"""What import-linter cannot see: calls, and what other packages load."""

import subprocess
import sys
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parents[1] / "mopg_ros"
MODULES = sorted(PACKAGE.rglob("*.py"))


def test_the_product_calls_no_pnp_solver():
    assert [path.name for path in MODULES if "solvePnP" in path.read_text(encoding="utf-8")] == []


@pytest.mark.parametrize("module", ["mopg_ros.geometry.dual_quaternion", "mopg_ros.mixture"])
def test_the_library_loads_neither_ros_nor_opencv(module):
    code = f"import sys, {module}; print(sorted({{'cv2', 'rclpy'}} & sys.modules.keys()))"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=PACKAGE.parent, text=True)
    assert output.strip() == "[]"

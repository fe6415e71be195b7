"""docs/library.md is true: its examples run, and its tables list the public calls."""

import re
import subprocess
import sys
from pathlib import Path

from mopg_ros import mixture
from mopg_ros.geometry import chart, dual_quaternion, quaternion

ROOT = Path(__file__).parents[2]
PAGE = (ROOT / "docs" / "library.md").read_text(encoding="utf-8")


def test_the_examples_run_without_importing_ros_or_opencv():
    examples = re.findall(r"```python\n(.*?)```", PAGE, re.DOTALL)
    assert examples
    report = "import sys; print(sorted({'cv2', 'rclpy'} & sys.modules.keys()))"
    command = [sys.executable, "-c", "\n".join([*examples, report])]
    assert subprocess.check_output(command, cwd=ROOT, text=True).strip() == "[]"


def test_the_page_names_every_public_call_and_no_other():
    arrays = {"weights", "tangent_points", "means", "covariances", "arrays", "of_arrays"}
    public = {f"Mixture.{name}" for name in vars(mixture.Mixture).keys() - arrays if name[0] != "_"}
    for module in (chart, dual_quaternion, quaternion):
        public |= {f"{module.__name__.rpartition('.')[2]}.{name}" for name in module.__all__}
    assert set(re.findall(r"`((?:Mixture|chart|\w*quaternion)\.\w+)`", PAGE)) == public
    assert [name for name in mixture.__all__ if f"`{name}`" not in PAGE] == []

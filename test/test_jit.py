import os
import subprocess
import sys


def test_the_library_runs_as_plain_python_for_a_debugger():
    script = (
        "import mopg_ros.estimator; from mopg_ros.geometry import quaternion;"
        "print(quaternion.rotate([0, 0, 1, 0], [1, 2, 3]).tolist())"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == "[-1.0, -2.0, 3.0]"

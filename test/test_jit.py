import os
import subprocess
import sys

from mopg_ros import _jit


def test_only_cached_kernels_run_while_cached(tmp_path, monkeypatch):
    def double(number):
        return 2 * number

    def doubled_while_cached():
        with _jit.while_cached():
            return _jit.kernel(double)(21)

    monkeypatch.setattr(_jit, "_cache_root", lambda: tmp_path)
    assert doubled_while_cached() is None
    assert _jit.kernel(double)(4) == 8
    assert doubled_while_cached() == 42


def test_the_library_runs_as_plain_python_for_a_debugger():
    script = (
        "import mopg_ros.estimator; from mopg_ros.geometry import quaternion;"
        "print(quaternion.rotate([0, 0, 1, 0], [1, 2, 3]).tolist())"
    )
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    printed = subprocess.check_output([sys.executable, "-c", script], env=environment, text=True)
    assert printed.strip() == "[-1.0, -2.0, 3.0]"

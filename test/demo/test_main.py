import os
import re
import signal
import subprocess
import sys
import time
from contextlib import contextmanager
from pathlib import Path

import PIL.Image
import pytest

pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")

ROW = re.compile(r"^ +\d+ .* m +(\S+) mm +\S+° +(\S+) mm +(\S+)° +\S+% +(GRASP|wait)", re.M)


@contextmanager
def demo(*arguments):
    """The demo in a process group of its own, as a terminal would run it."""
    command = [sys.executable, "-m", "mopg_ros.demo", *arguments]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "encoding": "utf-8"}
    with subprocess.Popen(command, start_new_session=True, **pipes) as process:
        try:
            yield process
        finally:
            process.kill()


def nodes_once_running(process):
    """Read up to the table's heading, and give the /proc entries of the demo's children."""
    before = ""
    while "uncertainty" not in before:
        line = process.stdout.readline()
        assert line, before
        before += line
    children = [path for path in Path("/proc").glob("[0-9]*") if parent(path) == process.pid]
    assert len(children) == 2
    return children


def parent(entry):
    """None once the process has ended."""
    try:
        state, parent_id = (entry / "stat").read_text().rpartition(")")[2].split()[:2]
    except OSError:
        return None
    return None if state == "Z" else int(parent_id)


def test_the_demo_closes_in_raises_the_flag_saves_its_picture_and_ends(tmp_path):
    with demo("--output", tmp_path) as process:
        nodes, output = nodes_once_running(process), process.stdout.read()
        assert process.wait() == 0, output
    assert not any(map(parent, nodes))
    spreads, millimetres, degrees, flags = zip(*ROW.findall(output), strict=True)
    assert len(flags) == 8 and (flags[0], flags[-1]) == ("wait", "GRASP")
    assert float(spreads[-1]) < float(spreads[0]) / 3
    assert all(float(e) < 3 * float(s) for e, s in zip(millimetres, spreads, strict=True))
    assert float(degrees[-1]) < 1
    assert re.search(
        r"32 +[0-3]\.\d mm  GRASP.*its mount is off by (1.9|2.0|2.1) deg", output, re.S
    )
    with PIL.Image.open(tmp_path / "demo.png") as picture:
        assert picture.width > 1000 and picture.entropy() > 3


def test_ctrl_c_ends_the_demo_quietly_and_leaves_no_process(tmp_path, model_file):
    with demo("--output", tmp_path, "--model", model_file) as process:
        nodes = nodes_once_running(process)
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(60) == 130
        assert not any(map(parent, nodes))
        assert "Traceback" not in process.stdout.read()


def test_the_nodes_do_not_outlive_a_killed_demo(tmp_path, model_file):
    with demo("--output", tmp_path, "--model", model_file) as process:
        nodes = nodes_once_running(process)
    deadline = time.monotonic() + 30
    while any(map(parent, nodes)) and time.monotonic() < deadline:
        time.sleep(0.05)
    assert not any(map(parent, nodes))

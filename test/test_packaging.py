"""The lists of dependencies agree, and colcon installs everything."""

import re
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[1]
ROSDEP_KEYS = {"opencv-python-headless": "opencv", "pillow": "pil", "pyyaml": "yaml"}
DECLARED = {e.text for e in ElementTree.parse(ROOT / "package.xml").iter() if "depend" in e.tag}


def test_a_robot_gets_every_python_dependency_from_rosdep_or_from_pip():
    toml = pytest.importorskip("tomllib", reason="needs Python 3.11")
    needed = toml.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    from_pip = (ROOT / "requirements" / "robot.txt").read_text().splitlines()

    def from_rosdep(requirement):
        name = re.match(r"[\w.-]+", requirement)[0]
        return f"python3-{ROSDEP_KEYS.get(name, name)}" in DECLARED

    assert needed and [r for r in needed if r not in from_pip and not from_rosdep(r)] == []


def test_every_imported_ros_interface_is_in_the_manifest():
    source = "\n".join(file.read_text("utf-8") for file in (ROOT / "mopg_ros").rglob("*.py"))
    imported = set(re.findall(r"from (\w+)\.(?:msg|srv) import", source)) - {"mopg_ros"}
    assert imported and imported - DECLARED == set()


def test_colcon_installs_every_module():
    """Here the source tree would stand in for one that is missing, but not on a robot."""
    messages = pytest.importorskip("mopg_ros.msg", reason="needs ROS: run under scripts/in-ros")
    source, installed = (
        {file.relative_to(folder) for file in folder.rglob("*.py")}
        for folder in (ROOT / "mopg_ros", Path(messages.__file__).parents[1])
    )
    assert source and source - installed == set()

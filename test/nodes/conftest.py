"""Fixtures for tests of the real nodes. ROS is imported late, so that without it they skip."""

from contextlib import ExitStack

import pytest

from mopg_ros.demo.scene import photos


@pytest.fixture(scope="session")
def ros():
    from mopg_ros.demo.client import private_ros

    with private_ros():
        yield


@pytest.fixture
def robot(ros, tmp_path):
    yield from _robot(tmp_path)


@pytest.fixture(scope="module")
def shared_robot(ros, tmp_path_factory):
    """For tests that can share their nodes, and so their start-up."""
    yield from _robot(tmp_path_factory.mktemp("logs"))


@pytest.fixture(scope="session")
def near_photos(carton):
    """The demo's last four views."""
    return list(photos(carton))[-4:]


def _robot(folder):
    from test.nodes.harness import Robot

    with ExitStack() as stack:
        yield Robot(stack, folder)
    logs = "".join(file.read_text(encoding="utf-8") for file in folder.glob("*.log"))
    print(logs)
    assert "Traceback" not in logs

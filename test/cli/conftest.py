import json

import numpy as np
import pytest

from mopg_ros.cli.main import main
from mopg_ros.io.model_file import save_model
from test.scenes import T_WORLD_CARTON, orbit, write_scene


@pytest.fixture
def mopg(capfd):
    """Runs the command, which must succeed, and gives what it printed."""

    def run(*arguments):
        status, output = main([*map(str, arguments)]), capfd.readouterr()
        assert status == 0, output.err
        return output.out

    return run


@pytest.fixture
def mistake(capfd):
    """Runs the command, which must fail in one line, and gives that line."""

    def run(*arguments):
        assert main([*map(str, arguments)]) == 2
        lines = capfd.readouterr().err.splitlines()
        # On a slow machine, lines of progress come first.
        (line,) = (line for line in lines if not line.startswith(("rendering:", "estimating:")))
        return line

    return run


@pytest.fixture
def estimate(mopg):
    """Runs `mopg estimate` and gives its records."""
    return lambda *arguments: [
        json.loads(line) for line in mopg("estimate", *arguments, "--jsonl", "-").splitlines()
    ]


@pytest.fixture(scope="session")
def model_file(carton_model, tmp_path_factory):
    path = tmp_path_factory.mktemp("modèles") / "carton.npz"
    save_model(carton_model, path)
    return path


@pytest.fixture(scope="session")
def scene(carton, tmp_path_factory):
    """Four RGB-D views round the carton, with camera poses."""
    poses = orbit(carton, np.arange(4) * 15)
    return write_scene(tmp_path_factory.mktemp("scene"), carton, poses, T_WORLD_CARTON, depth=True)

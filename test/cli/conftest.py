import functools
import hashlib
import itertools
import json

import numpy as np
import pytest

from mopg_ros.cli.main import main
from mopg_ros.io.model_file import save_model

# Imported now, since it would otherwise keep the patch of `few_renders`.
from mopg_ros.modelling import from_captures  # noqa: F401
from mopg_ros.vision import detector, from_mesh
from mopg_ros.vision.sift import Found, search
from test.bags import simulated_run, write_bag
from test.scenes import T_WORLD_CARTON, orbit, write_scene

_PROGRESS = (
    *("rendering:", "reading:", "detecting:", "pairing:", "matching:", "verifying:", "placing:"),
    *("outlining:", "stereo:", "colouring:", "estimating:"),
    "searching:",
    "compiling",
    "mopg: compiling",
    "functions compiled",
    "mopg: replaying",
)


@pytest.fixture
def few_renders(monkeypatch):
    quick = functools.partial(from_mesh.model_from_mesh, views=50)
    monkeypatch.setattr(from_mesh, "model_from_mesh", quick)


@pytest.fixture(scope="module")
def sift_once():
    """For tests that share their images: a search that was made before gives its result again."""
    results = {}

    def remembered(gray, *arguments, **options):
        key = hashlib.sha1(gray.tobytes()).digest(), repr((gray.shape, arguments, options))
        if key not in results:
            results[key] = search(gray, *arguments, **options)
        return Found(*map(np.copy, results[key]))

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(detector, "search", remembered)
        yield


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
        (line,) = (line for line in lines if not line.startswith(_PROGRESS))
        return line

    return run


@pytest.fixture
def estimate(mopg):
    """Runs `mopg estimate` and gives its records."""
    return lambda *arguments: [
        json.loads(line) for line in mopg("estimate", *arguments, "--jsonl", "-").splitlines()
    ]


@pytest.fixture(scope="session")
def scene(carton, tmp_path_factory):
    """Four RGB-D views round the carton, with camera poses."""
    poses = orbit(carton, np.arange(4) * 15)
    return write_scene(tmp_path_factory.mktemp("scene"), carton, poses, T_WORLD_CARTON, depth=True)


@pytest.fixture(scope="session")
def box_run(tmp_path_factory):
    """A simulated box's model file, and the rows of a bag of its features."""
    model, rows = simulated_run()
    path = tmp_path_factory.mktemp("box") / "box.npz"
    save_model(model, path)
    return path, rows


@pytest.fixture
def bag_of(tmp_path):
    numbers = itertools.count()
    return lambda rows, *how: write_bag(tmp_path / f"bag_{next(numbers)}", rows, *how)


@pytest.fixture
def replay(box_run, bag_of, capfd):
    """Replays a bag, or rows, and gives the records. `replay.said` is its standard error."""

    def run(bag, *options, models=box_run[0]):
        bag = bag_of(bag) if isinstance(bag, list) else bag
        status = main([*map(str, ["replay", bag, "--models", models, "--jsonl", "-", *options])])
        out, run.said = capfd.readouterr()
        assert status == 0, run.said
        return [json.loads(line) for line in out.splitlines()]

    return run

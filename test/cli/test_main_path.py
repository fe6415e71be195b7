"""The command runs the library's own operations. As plain Python, a profiler can see that."""

import json
import os
import subprocess
import sys

import numpy as np
import pytest

from mopg_ros.geometry.camera import Camera
from mopg_ros.io.model_file import save_model
from mopg_ros.vision.from_mesh import model_from_mesh
from test.bags import OPTICAL, START, STEP, features_row, tf_row, write_bag
from test.scenes import T_WORLD_CARTON, orbit, write_scene
from test.simulated_objects import flat_face
from test.simulation import Conditions, Simulator, rigid, viewpoint

TRACED = """
import cProfile, json, pstats, sys
from mopg_ros.cli.main import main
from mopg_ros.estimator import Features, pose_from_match
from mopg_ros.estimator._rehearsal import rehearsal

def calls_of(work):
    profile = cProfile.Profile()
    profile.runcall(work)
    return [f"{file.rpartition('/')[2]}:{name}" for file, _, name in pstats.Stats(profile).stats]

def library():
    model, images = rehearsal()
    a, b = (pose_from_match(images[0][0], k, model, k) for k in range(2))
    a.fuse(b).drop(0.01)[0].reduce(2)

print(json.dumps([calls_of(lambda: main(sys.argv[1:])), calls_of(library)]))
"""


def interpreted(*arguments):
    environment = os.environ | {"NUMBA_DISABLE_JIT": "1"}
    command = [sys.executable, *map(str, arguments)]
    return subprocess.check_output(command, env=environment, text=True).splitlines()


@pytest.fixture(scope="module")
def calls(tmp_path_factory):
    """Of a replay, and of the library. A label has two tilts, which meet as views add up."""
    folder, rng = tmp_path_factory.mktemp("label"), np.random.default_rng(0)
    item, rows = flat_face(rng), []
    simulator = Simulator(rng, [item])
    for i in range(5):
        stamp, camera = START + i * STEP, viewpoint(0.2 * (i - 2), 0.2, 1.0)
        features = simulator.see([(item, rigid())], camera, Conditions(max_features=3))
        rows += [tf_row(stamp, "odom", OPTICAL, camera), features_row(stamp, features)]
    save_model(item.model, folder / "label.npz")
    bag = write_bag(folder / "bag", rows)
    return json.loads(interpreted("-c", TRACED, "replay", bag, "--models", folder)[-1])


@pytest.mark.xdist_group("traced")
@pytest.mark.parametrize(
    "operation",
    [
        "_sensor_model.py:seed_pose",
        "_fit.py:rows_at",
        "compose.py:compose_pairs",
        "product.py:product",
        "merge_costs.py:runnalls_cost",
        "merge.py:_merge",
        "drop.py:survivors",
    ],
)
def test_a_replay_reaches_the_operation_that_the_library_runs(calls, operation):
    replay, library = calls
    assert operation in replay and operation in library


def test_estimate_runs_as_plain_python_and_agrees(estimate, carton, tmp_path):
    save_model(model_from_mesh(carton, "carton", views=12), tmp_path / "carton.npz")
    small = Camera.centred(500, 200, 240)  # Plain Python takes a minute for a whole frame.
    scene = write_scene(tmp_path / "s", carton, orbit(carton, [0]), T_WORLD_CARTON, camera=small)
    options = (scene, "--models", tmp_path / "carton.npz")
    (line,) = interpreted("-m", "mopg_ros.cli", "estimate", *options, "--jsonl", "-")
    plain, compiled = (r["objects"][0]["grasp"] for r in (json.loads(line), *estimate(*options)))
    assert plain["position"] == pytest.approx(compiled["position"], abs=1e-4)

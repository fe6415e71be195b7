"""Objects without print, from STL files, found by their depth."""

from dataclasses import replace

import numpy as np
import pytest
import trimesh

from mopg_ros.cli.main import main
from mopg_ros.estimator import Estimator
from mopg_ros.io.meshes import load_mesh
from mopg_ros.io.model_file import load_model
from mopg_ros.vision.detector import Detector
from test.estimator.appearance.table_top import EYE, outcome, seen
from test.simulation import rigid, viewpoint

pytestmark = pytest.mark.xdist_group("shapes")
HOME = rigid((0, 0, 0.4), (0.02, 0.01, 0.04))
CORNERS = [
    [0, 0, 0],
    [130, 0, 0],
    [110, 70, 0],
    [0, 50, 0],
    [10, 5, 80],
    [70, 10, 50],
    [15, 45, 65],
]
SOLIDS = {
    "wedge": lambda: trimesh.convex.convex_hull(np.array(CORNERS) - [60, 30, 40]),
    "brick": lambda: trimesh.creation.box((130, 50, 80)),
    "can": lambda: trimesh.creation.cylinder(45, 80, sections=64),
}


@pytest.fixture(scope="module")
def solids(tmp_path_factory):
    folder, built = tmp_path_factory.mktemp("solids"), {}
    for name, make in SOLIDS.items():
        make().export(stl := folder / f"{name}.STL", "stl")
        options = ["--units", "mm", "--name", name, "-o", str(folder / f"{name}.npz")]
        assert main(["model", "from-mesh", str(stl), *options]) == 0
        built[name] = load_mesh(stl, "mm"), load_model(folder / f"{name}.npz")
    return built


@pytest.mark.parametrize(
    ("name", "turns", "axes"), [("wedge", 0, 0), ("brick", 3, 0), ("can", 1, 1)]
)
def test_a_model_knows_its_own_symmetry(solids, name, turns, axes):
    symmetries = solids[name][1].own_symmetries
    assert (len(symmetries.turns), len(symmetries.continuous)) == (turns, axes)


@pytest.mark.parametrize(("name", "modes"), [("wedge", 1), ("brick", 4), ("can", 12)])
def test_each_is_told_from_the_others_with_its_symmetry_as_modes(solids, name, modes):
    (mesh, model), models = solids[name], [model for _, model in solids.values()]
    found = Estimator(models).update(seen([(mesh, HOME)], depth=True), 0.0, EYE)
    assert outcome(found, model, HOME).covered and found[0].grasp.feasible
    assert np.count_nonzero(found[0].mixture.weights > 0.02) == modes
    assert np.linalg.norm(found[0].grasp.position - HOME[:3] @ [*model.centre, 1]) < 0.003


def test_without_depth_or_on_an_empty_table_nothing_is_found(solids):
    models = [model for _, model in solids.values()]
    assert not Estimator(models).update(seen([(solids["brick"][0], HOME)]), 0.0, EYE)
    assert not Estimator(models).update(seen([], depth=True), 0.0, EYE)


@pytest.mark.parametrize("name", SOLIDS)
def test_it_is_followed_under_one_id_until_it_is_taken_away(solids, name):
    (mesh, model), detector = solids[name], Detector()
    estimator = Estimator([model])
    for k in range(12):
        eye, stamp = viewpoint(-1.0 + 0.06 * k, 0.6, 0.6, (0, 0, 0.04)), 0.1 * k
        features = seen([(mesh, HOME)], eye, True, True, detector, stamp, estimator.attention())
        found = estimator.update(features, stamp, eye)
        assert found[0].id == 1 and found[0].grasp.feasible and outcome(found, model, HOME).covered
    gone = estimator.update(seen([], eye, depth=True), 1.2, eye)
    assert gone[0].grasp.reason == "missing"


def test_it_gets_surer_when_a_neighbour_is_taken_but_not_by_looking_again(solids):
    (mesh, model), neighbour = solids["wedge"], rigid((0, 0, 0.57), (0.09, -0.086, 0.04))
    alone = seen([(mesh, HOME)], depth=True)
    hidden = seen([(mesh, HOME), (solids["brick"][0], neighbour)], depth=True)
    estimator, fresh = Estimator([model]), Estimator([model]).update(alone, 0.0, EYE)[0].existence
    before, *after = (
        estimator.update(features, 2.0 * k, EYE)[0].existence
        for k, features in enumerate([hidden, alone, alone, alone])
    )
    assert before + 0.1 < min(after) and max(after) <= fresh


def test_a_depth_image_that_fails_to_come_loses_no_object(solids):
    mesh, model = solids["wedge"]
    estimator, features = Estimator([model]), seen([(mesh, HOME)], depth=True)
    estimator.update(features, 0.0, EYE)
    (found,) = estimator.update(replace(features, picture=None), 0.1, EYE)
    assert found.last_seen == 0 and found.grasp.feasible


def test_a_squat_cans_axis_is_found_to_a_tenth_of_a_degree(solids):
    ((axis, _),) = solids["can"][1].own_symmetries.continuous
    assert np.degrees(np.hypot(*axis[:2])) < 0.1

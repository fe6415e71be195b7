import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.spatial.transform import Rotation

from mopg_ros._common import InputError
from mopg_ros.io.grasp_file import configure_models
from test.estimator.grasping.support import plain_model

GRASPS = """\
café:
  side:
    position: [0, 0.01, 0.06]
    rpy_deg: [10, 20, 30]
    tolerance:
      position: [0.01, free, 2e-2]
      rotation_deg: [5, 15, free]
  top:
    position: [0, 0, 0.1]
    orientation_xyzw: [0.707, 0, 0, 0.707]
    tolerance: {rotation_deg: free}
"""
FLIP = [1, 0, 0, 0, 0, -1, 0, 0, 0, 0, -1, 100, 0, 0, 0, 1]
CAN = {
    "diameter": 120.0,
    "symmetries_discrete": [FLIP],
    "symmetries_continuous": [{"axis": [0, 0, 2], "offset": [5, 0, 0]}],
}


def with_grasps(folder, text, encoding="utf-8"):
    path = folder / "my grasps.YAML"
    path.write_bytes(text.encode(encoding))
    return configure_models([plain_model("café"), plain_model("salt_box")], str(path), "")


def with_symmetries(folder, entries, *names):
    path = folder / "models_info.json"
    path.write_text(json.dumps(entries))
    return configure_models([plain_model(name) for name in names], "", str(path))


def test_without_files_the_models_stay_as_they_are():
    models = [plain_model()]
    assert configure_models(models, "", "") == models


@pytest.mark.parametrize(("encoding", "end"), [("utf-8", "\n"), ("utf-16", "\r\n")])
def test_grasps_arrive_in_metres_and_radians(tmp_path, encoding, end):
    named, other = with_grasps(tmp_path, GRASPS.replace("\n", end), encoding)
    side, top = named.grasps
    assert (side.name, top.name, other.grasps) == ("side", "top", ())
    assert_allclose(side.position, [0, 0.01, 0.06])
    assert_allclose(
        side.orientation, Rotation.from_euler("xyz", [10, 20, 30], degrees=True).as_quat()
    )
    assert_allclose(side.tolerance, [0.01, np.inf, 0.02, *np.radians([5, 15]), np.inf])
    assert_allclose(top.orientation, [0.5**0.5, 0, 0, 0.5**0.5])
    assert_allclose(top.tolerance, [0.015] * 3 + [np.inf] * 3)


def test_an_accent_matches_however_it_is_composed(tmp_path):
    assert len(with_grasps(tmp_path, GRASPS.replace("é", "e\u0301"))[0].grasps) == 2


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("café", "salt-box", "unknown model 'salt-box'; the nearest is 'salt_box'"),
        ("rpy_deg", "rpy", "grasp 'side': unknown key 'rpy'; the nearest is 'rpy_deg'"),
        ("rotation_deg: [", "rotation: [", "tolerance: unknown key 'rotation'.*'rotation_deg'"),
        ("[0, 0.01, 0.06]", "[0, 10, 60]", "is it in metres"),
        ("[0, 0.01, 0.06]", "[0, .nan, 0]", "position must be a list of 3 numbers"),
        ("[0, 0.01, 0.06]", "[0, true, 0]", "position must be a list of 3 numbers"),
        ("    position: [0, 0, 0.1]\n", "", "grasp 'top': position .* missing"),
        ("[0.01, free, 2e-2]", "15", "position takes .* metres"),
        ("[5, 15, free]", "[5, -1, free]", "rotation_deg takes"),
        ("[5, 15, free]", "[5, 15]", "rotation_deg takes"),
        ("[0.707, 0, 0, 0.707]", "[0, 0, 0, 0]", "unit quaternion"),
        ("tolerance: {rotation_deg: free}", "rpy_deg: [0, 0, 0]", "not both"),
        ("top:", "side:", "'side' appears twice"),
        (GRASPS, "", "the file is empty"),
        (GRASPS, "- café", "expected entries of the form 'model: ...'"),
        (GRASPS, "café: {position: [0, 0, 0]}", "grasp 'position': expected"),
        (GRASPS, f"café: {(dict.fromkeys(range(65), 0))}", "1 to 64 grasps"),
    ],
)
def test_a_mistake_is_one_line_that_names_the_file_and_the_cause(tmp_path, right, wrong, message):
    with pytest.raises(InputError, match=message) as caught:
        with_grasps(tmp_path, GRASPS.replace(right, wrong))
    assert "my grasps.YAML" in str(caught.value) and "\n" not in str(caught.value)


@pytest.mark.parametrize(
    ("entries", "name"),
    [
        ({"can": CAN}, "can"),
        ({"1": {"name": "box"}, "2": {"name": "can", **CAN}}, "can"),
        ({"2": CAN, "20": {}}, "obj_000002"),
    ],
)
def test_symmetries_find_their_model_and_arrive_in_metres(tmp_path, entries, name):
    model, other = with_symmetries(tmp_path, entries, name, "obj_000021")
    assert_allclose(model.symmetries.discrete[0] @ [0, 0.02, 0, 1], [0, -0.02, 0.1, 1], atol=1e-12)
    assert_allclose(model.symmetries.continuous, [[[0, 0, 1], [0.005, 0, 0]]])
    assert len(other.symmetries.discrete) == len(other.symmetries.continuous) == 0


def test_similar_names_of_objects_that_are_not_loaded_are_no_mistake(tmp_path):
    entries = {"1": {"name": "soup_can", **CAN}, "2": {"name": "soup_cans"}}
    assert len(with_symmetries(tmp_path, entries, "soup_can")[0].symmetries.discrete) == 1


@pytest.mark.parametrize(
    ("entries", "message"),
    [
        ({"soup_cn": CAN}, "unknown model 'soup_cn'; the nearest is 'soup_can'"),
        ({"7": CAN}, "no entry's key, name or id matches"),
        ({"1": {"name": "soup_can"}, "2": {"name": "soup_can"}}, "both describe"),
        ({"soup_can": {"symmetry_discrete": []}}, "the nearest is 'symmetries_discrete'"),
        ({"soup_can": {"symmetries": []}}, "unknown key 'symmetries'"),
        ({"soup_can": {"symmetries_discrete": FLIP}}, "list of 16 numbers"),
        ({"soup_can": {"symmetries_discrete": [[2, *FLIP[1:]]]}}, "not a rigid motion"),
        ({"soup_can": {"symmetries_discrete": [[*FLIP[:14], 100, 1]]}}, "row by row"),
        ({"soup_can": {"symmetries_continuous": [{"axes": [0, 0, 1]}]}}, "nearest is 'axis'"),
        ({"soup_can": {"symmetries_continuous": [{"axis": [0, 0, 0]}]}}, "zero axis"),
        ({"soup_can": {"symmetries_continuous": 3}}, "must be a list"),
        ([], "expected entries"),
    ],
)
def test_a_mistake_in_the_symmetries_is_named(tmp_path, entries, message):
    with pytest.raises(InputError, match=f"models_info.json: .*{message}"):
        with_symmetries(tmp_path, entries, "soup_can")


def test_a_tilde_is_the_home_folder_as_it_is_for_models(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    (tmp_path / "grasps.yaml").write_text("can: {top: {position: [0, 0, 0.1]}}")
    (tmp_path / "info.json").write_text(json.dumps({"can": CAN}))
    (model,) = configure_models([plain_model("can")], "~/grasps.yaml", "~/info.json")
    assert [grasp.name for grasp in model.grasps] == ["top"]

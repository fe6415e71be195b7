from dataclasses import fields
from pathlib import Path

import pytest

from mopg_ros._common import InputError
from mopg_ros.io.config import NODE_PARAMETERS, Config, definitions, load_config
from scripts.write_config import default_file

SHIPPED = Path(__file__).parents[2] / "config" / "mopg.yaml"


@pytest.fixture
def load(tmp_path):
    def write_and_load(text):
        path = tmp_path / "robot.yaml"
        path.write_text(text)
        return load_config(path)

    return write_and_load


def test_the_shipped_file_is_current():
    assert SHIPPED.read_text(encoding="utf-8") == default_file(), "run `make config`"


def test_the_shipped_file_an_empty_one_and_none_all_give_the_defaults(load):
    assert load_config(SHIPPED) == load("") == load_config(None) == Config()


def test_every_group_of_settings_belongs_to_a_node():
    groups = {kind for kinds in NODE_PARAMETERS.values() for kind in kinds}
    assert groups == {group.type for group in fields(Config)}


@pytest.mark.parametrize("node", NODE_PARAMETERS)
def test_a_node_has_each_name_once_and_every_number_has_a_range(node):
    names = [definition.name for definition in definitions(node)]
    assert len(names) == len(set(names))
    numbers = [d for d in definitions(node) if type(d.default) in (int, float)]
    assert [d.name for d in numbers if not d.metadata["limits"]] == []


@pytest.mark.parametrize(
    "text",
    [
        "stale_after: 2",
        "pose_estimator: {stale_after: 2}",
        "pose_estimator: {ros__parameters: {stale_after: 2.0, use_sim_time: true}}",
        "/**: {ros__parameters: {stale_after: 2e0}}",
        "/arm/pose_estimator: {ros__parameters: {stale_after: 2}}",
        "arm: {pose_estimator: {ros__parameters: {stale_after: 2}}}",
        "/**: {ros__parameters: {stale_after: 2, wheels: 4}}\namcl: {ros__parameters: {a: 1}}",
        "pose_estimator: {stale_after: 2}\n/**: {ros__parameters: {stale_after: 3}}",
    ],
)
def test_each_form_of_the_file_reaches_the_estimator(load, text):
    assert load(text).estimator.stale_after == 2.0


def test_a_name_that_both_nodes_have_can_differ_between_them(load):
    config = load("pose_estimator: {max_delay: 1}\nsift_detector: {max_delay: 2}")
    assert (config.node.max_delay, config.camera.max_delay) == (1, 2)


def test_models_may_be_one_path_or_several(load):
    assert load("models: a").node.models == ("a",)
    assert load("models: [a, b]").node.models == ("a", "b")


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("stale_aftr: 2", "unknown parameter 'stale_aftr'; the nearest is 'stale_after'"),
        ("pose_estimater: {ros__parameters: {stale_after: 2}}", "expected pose_estimator"),
        ("pose_estimator: {ros_parameters: {stale_after: 2}}", "the nearest is 'ros__parameters'"),
        ("sift_detector: {stale_after: 2}", "is a parameter of pose_estimator"),
        ("stale_after: -1", "stale_after must lie between"),
        ("stale_after: .nan", "stale_after must lie between"),
        ("stale_after: 1,5", "stale_after must be of type float"),
        ("stale_after:", "stale_after must be of type float"),
        ("stale_after: {seconds: 2}\npose_estimator: {max_delay: 1}", "stale_after must be"),
        ("max_components: true", "max_components must be of type int"),
        ("pixels: rect", "pixels must be one of"),
        ("models: 5", "models must be a path"),
        ("- stale_after", "'name: value' pairs"),
    ],
)
def test_a_mistake_is_named_with_its_file(load, text, cause):
    with pytest.raises(InputError, match=f"robot.yaml: .*{cause}"):
        load(text)

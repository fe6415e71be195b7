from dataclasses import replace

import numpy as np
import pytest

from mopg_ros._common import InputError
from mopg_ros.io.handling_file import with_handling
from test.tabletop import CUP, JAW, Tabletop, pack, pack_model


@pytest.fixture
def handled(tmp_path):
    def model_with(text):
        (tmp_path / "pack.handling.yaml").write_text(text)
        return with_handling(pack_model(), tmp_path / "pack.npz")

    return model_with


def grasps(model, hand=CUP):
    return [grasp for grasp in Tabletop(hand, model).see(pack())[0].grasps if grasp.feasible]


def test_the_best_grasp_is_over_the_centre_of_mass(handled):
    best = grasps(handled("centre_of_mass: [0.04, 0, 0.025]"))[0]
    assert best.position[0] == pytest.approx(0.04, abs=0.015)


@pytest.mark.parametrize("hand", [CUP, JAW], ids=["cup", "jaw"])
def test_the_hand_keeps_off_a_region(handled, hand):
    model = handled("keep_off: [{box: [0.07, 0.1, 0.1], position: [0.035, 0, 0.025]}]")
    assert max(grasp.position[0] for grasp in grasps(model, hand)) < -0.01


def test_the_side_for_placing_stays_free(handled):
    assert grasps(handled("free_side: [0, 0, -1]")) and not grasps(handled("free_side: [0, 0, 2]"))


def test_a_mass_over_the_payload_leaves_no_grasp_and_says_so(handled):
    model, weak = handled("mass: 0.8"), replace(CUP, payload=0.5)
    assert grasps(model, replace(CUP, payload=1.0)) and not grasps(model, weak)
    assert "over the payload of 0.5 kg" in Tabletop(weak, model).estimator.gripper_notices()[0]


@pytest.mark.parametrize(
    "text",
    [
        "mass: -1",
        "mass: 1e6",
        "mass: heavy",
        "centre_of_mass: [40, 0, 25]",
        "free_side: [0, 0, 0]",
        "keep_off: {box: [1, 1, 1]}",
        "keep_off: [{box: [70, 100, 100], position: [0, 0, 0]}]",
        "weight: 1",
    ],
)
def test_what_is_absurd_names_its_key_and_file(handled, text):
    with pytest.raises(InputError, match=rf"pack\.handling\.yaml.*{text.partition(':')[0]}"):
        handled(text)


def test_a_model_without_the_file_is_as_it_was(tmp_path):
    model = with_handling(pack_model(), tmp_path / "pack.npz")
    assert model.handling is None and np.array_equal(model.bounds, pack_model().bounds)

from pathlib import Path

import numpy as np
import pytest
import trimesh
from scipy.spatial import Delaunay

from mopg_ros._common import InputError
from mopg_ros.cli._options import GRIPPER_HELP
from mopg_ros.io.gripper_file import gripper_presets, load_gripper
from mopg_ros.values import Cup
from test.tabletop import JAW, JAW_FILE

PALM = "box: [0.13, 0.04, 0.03]"


def written(folder, text=JAW_FILE, encoding="utf-8"):
    (path := folder / "ma pince à doigts.YAML").write_text(text, encoding=encoding)
    return path


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_gives_the_hand_however_it_was_saved(tmp_path, encoding):
    hand = load_gripper(written(tmp_path, JAW_FILE.replace("\n", "\r\n"), encoding))
    assert np.vstack(hand.parts(0.05)) == pytest.approx(np.vstack(JAW.parts(0.05)))
    assert (hand.run_up, hand.max_tilt, hand.command_frame) == (0.15, np.pi / 4, "tool0")
    assert hand.T_grasp_command @ [1, 0, 0, 1] == pytest.approx([0, 1, -0.2, 1])


def test_the_stored_format_opens():
    hand = load_gripper(Path(__file__).parents[1] / "stored/gripper_v1.yaml")
    assert (hand.tool.opening, hand.tool.retreat, hand.friction) == (0.09, 0.004, 0.7)
    assert (len(hand.body), len(hand.tool.body)) == (2, 1)


def test_the_data_s_grippers_are_read_as_they_are(data):
    cup, jaw = (load_gripper(data / "grippers" / f"{name}.yaml") for name in ("cup", "jaw"))
    assert (cup.tool.diameter, cup.tool.compliance, jaw.tool.opening) == (0.02, 0.01, 0.125)


def test_the_presets_have_their_makers_strokes_and_lengths():
    assert all(name in GRIPPER_HELP for name in gripper_presets()) and len(gripper_presets()) == 4
    assert isinstance(load_gripper("cup").tool, Cup)
    for name, stroke, to_command in (
        ("franka_hand", 0.08, 0.1129 - 0.1034),
        ("robotiq_2f_85", 0.085, 0.1628),
        ("robotiq_2f_140", 0.14, 0.233),
    ):
        hand = load_gripper(name)
        assert (hand.tool.opening, -hand.T_grasp_command[2, 3]) == pytest.approx(
            (stroke, to_command)
        )


def test_a_mesh_beside_the_file_is_enclosed_in_its_own_units(tmp_path):
    trimesh.creation.box([130, 40, 30]).export(tmp_path / "paume é.STL")
    hand = load_gripper(written(tmp_path, JAW_FILE.replace(PALM, "mesh: paume é.STL, units: mm")))
    corners = np.vstack(hand.body)
    for end in (np.min, np.max):
        assert end(corners, axis=0) == pytest.approx(end(JAW.body[0], axis=0), abs=2e-4)


def test_a_hand_s_mesh_keeps_its_axes_as_in_rviz_and_may_be_in_inches(tmp_path):
    trimesh.creation.box(np.divide([130, 40, 30], 25.4)).export(tmp_path / "palm.dae")
    assert "Y_UP" in (tmp_path / "palm.dae").read_text()
    hand = load_gripper(written(tmp_path, JAW_FILE.replace(PALM, "mesh: palm.dae, units: in")))
    assert np.ptp(np.vstack(hand.body), axis=0) == pytest.approx([0.13, 0.04, 0.03], abs=4e-4)


@pytest.mark.parametrize(
    ("preset", "gap", "point"),
    [
        ("franka_hand", 0.08, (-0.08, 0.03, -0.15)),
        ("robotiq_2f_85", 0.085, (0.031, 0.017, -0.068)),
        ("robotiq_2f_140", 0.046, (0.014, 0.019, -0.125)),
    ],
)
def test_a_preset_encloses_its_maker_s_last_link_and_knuckles(preset, gap, point):
    assert any(Delaunay(part).find_simplex(point) >= 0 for part in load_gripper(preset).parts(gap))


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("opening: 0.11", "opening: 110", "opening must be from 0.003 to 0.6 metres, not 110"),
        ("opening: 0.11", "", "opening must .* it is missing"),
        ("opening:", "openning:", "unknown key 'openning'; the nearest is 'opening'"),
        ("[0.008, 0.02, 0.06]", "[8, 20, 60]", "finger must be from"),
        ("[0.008, 0.02, 0.06]", "0.06", "finger must be a list of 3"),
        (PALM, "box: [130, 40, 30]", "body, part 1: box must be from"),
        (PALM, "sphere: 0.1", "body, part 1: unknown key 'sphere'"),
        (PALM, f"{PALM}, cylinder: [0.1, 0.1]", "give one of"),
        (PALM, "mesh: nowhere.stl", "body, part 1: mesh: there is no file"),
        (PALM, "mesh: millimetres.stl", "mesh: .* the key `units`"),
        (PALM, "mesh: huge.stl", "mesh: .* over the limit"),
        (PALM, "mesh: empty.stl", "mesh: .*empty.stl"),
        ("-0.075]", "-75]", "position .* is it in metres"),
        ("-0.075]", "0.075]", "position puts it 90 mm before the tips"),
        ("run_up: 0.15", "run_up: .nan", "run_up must"),
        ("max_tilt_deg: 45", "max_tilt_deg: 0.785", "max_tilt_deg must be from 2 to 180 degrees"),
        ("parallel", "magnet", "type must be parallel or suction"),
        ("format_version: 1", "format_version: 2", "format_version must be 1"),
        ("name: tool0", "name: [a]", "command_frame: name must be text"),
        (JAW_FILE, "", "expected entries"),
    ],
)
def test_a_broken_file_gets_one_line_that_names_the_key(tmp_path, old, new, cause):
    trimesh.creation.box([130, 40, 30]).export(tmp_path / "millimetres.stl")
    (tmp_path / "empty.stl").touch()
    with (tmp_path / "huge.stl").open("wb") as file:
        file.truncate(10**8)
    with pytest.raises(InputError, match=cause) as caught:
        load_gripper(written(tmp_path, JAW_FILE.replace(old, new)))
    assert "\n" not in str(caught.value)


def test_a_misspelt_preset_is_named():
    with pytest.raises(InputError, match="the nearest is 'robotiq_2f_85'"):
        load_gripper("robotiq_2f85")

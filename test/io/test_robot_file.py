import re

import numpy as np
import pytest
import trimesh

from mopg_ros._common import InputError
from mopg_ros.geometry.kinematics import link_poses
from mopg_ros.io.robot_file import MAX_LINKS, check_joints, load_robot, parse_robot

LIMIT = '<limit lower="-0.5" upper="0.5" effort="1" velocity="1"/>'
RAIL = f"""<?xml version="1.0"?>
<robot name="café">
  <link name="carriage"><collision><geometry><box size="0.2 0.1 0.1"/></geometry></collision></link>
  <link name="floor"/>
  <link name="boom">
    <visual><geometry><cylinder radius="0.02" length="0.4"/></geometry></visual>
  </link>
  <link name="tip"><collision><geometry><sphere radius="0.03"/></geometry></collision></link>
  <joint name="rail" type="prismatic">
    <parent link="floor"/><child link="carriage"/><axis xyz="0 2 0"/>{LIMIT}
  </joint>
  <joint name="swing" type="continuous">
    <parent link="carriage"/><child link="boom"/><origin xyz="0 0 0.1"/><axis xyz="0 0 1"/>
  </joint>
  <joint name="follower" type="prismatic">
    <parent link="boom"/><child link="tip"/><axis xyz="1 0 0"/>{LIMIT}
    <mimic joint="rail" multiplier="-0.5" offset="0.3"/>
  </joint>
</robot>"""


def with_mesh(name, scale="0.001 0.001 0.001"):
    return RAIL.replace('<box size="0.2 0.1 0.1"/>', f'<mesh filename="{name}" scale="{scale}"/>')


def extents(parts):
    return np.ptp(np.vstack(parts).reshape(-1, 3), axis=0)


def test_prismatic_continuous_and_mimic_joints_move_their_links():
    robot = parse_robot(RAIL)
    assert robot.links == ("floor", "carriage", "boom", "tip") and robot.joints == ("rail", "swing")
    assert robot.limits.tolist() == [[-0.5, 0.5], [-np.inf, np.inf]]
    places = link_poses(robot.linkage, np.array([0.2, np.pi / 2]))[:, 4:]
    np.testing.assert_allclose(places[1:], [[0, 0.2, 0], [0, 0.2, 0.1], [0, 0.4, 0.1]], atol=1e-9)


def test_a_link_without_a_collision_shape_has_its_visual_one():
    sizes = [extents(parts) for parts in parse_robot(RAIL).bodies[1:]]
    np.testing.assert_allclose(sizes, [[0.2, 0.1, 0.1], [0.04, 0.04, 0.4], [0.06] * 3], atol=1e-3)


@pytest.mark.parametrize(
    "name",
    ["package://rail/mes pièces/box.STL", "../ws/share/rail/mes pièces/box.STL", "file://{}"],
)
def test_meshes_are_found_as_ros_finds_them(name, tmp_path, monkeypatch):
    (mesh := tmp_path / "ws/share/rail/mes pièces/box.STL").parent.mkdir(parents=True)
    trimesh.creation.box((300, 200, 100)).export(mesh, "stl")
    monkeypatch.setenv("AMENT_PREFIX_PATH", f"{tmp_path / 'none'}:{tmp_path / 'ws'}")
    (file := tmp_path / "urdf" / "rail.urdf").parent.mkdir()
    file.write_text(with_mesh(name.format(mesh)), encoding="utf-8")
    np.testing.assert_allclose(extents(load_robot(file).bodies[1]), [0.3, 0.2, 0.1])


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "ISO-8859-1"])
def test_a_file_reads_alike_however_it_was_saved(encoding, tmp_path):
    (file := tmp_path / "rail.urdf").write_text(RAIL, encoding, newline="\r\n")
    assert load_robot(file).links == parse_robot(RAIL).links


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (RAIL[:400], "no well-formed XML"),
        ("<html/>", "not URDF"),
        (
            RAIL.replace('<link name="floor"/>', '<x:a xmlns:x="http://ros.org/wiki/xacro"/>'),
            "xacro",
        ),
        (RAIL.replace("</robot>", '<link name="loose"/></robot>'), "one root, not on 2"),
        (RAIL.replace("continuous", "floating"), "joint 'swing': its type must be"),
        (RAIL.replace("0 2 0", "0 0 0"), "joint 'rail': its axis"),
        (RAIL.replace('joint="rail"', 'joint="follower"'), "mimics no joint"),
        (RAIL.replace('lower="-0.5"', 'lower="1"'), "joint 'rail' needs a lower limit"),
        (RAIL.replace("0 0 0.1", "0 0 nan"), "origin must be finite"),
        (RAIL.replace("0.2 0.1 0.1", "200 100 100"), "does its mesh need a scale?"),
        (re.sub("prismatic|continuous", "fixed", RAIL), "none of its joints moves"),
        (with_mesh("package://absent/box.stl"), "source the workspace that has 'absent'"),
        (with_mesh("absent.stl"), "absent.stl"),
        (RAIL.replace("</robot>", '<link name="a"/>' * MAX_LINKS + "</robot>"), "over the limit"),
        (RAIL + " " * 5_000_000, "over the limit of 4 MB"),
    ],
    ids=lambda value: value if len(value) < 50 else "",
)
def test_a_bad_description_gets_one_line_with_the_cause(text, cause):
    with pytest.raises(InputError, match=re.escape(cause)) as refusal:
        parse_robot(text)
    assert "\n" not in str(refusal.value)


def test_joints_that_are_named_otherwise_are_shown_beside_the_robot_s():
    with pytest.raises(InputError, match="named ur_rail, but the description's rail, swing"):
        check_joints(parse_robot(RAIL), ["ur_rail"])

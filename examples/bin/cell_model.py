"""The MuJoCo model of a bin, its goods, and a hand as a gripper file describes it."""

from collections.abc import Sequence
from pathlib import Path
from string import Template

import numpy as np

from examples.simulation import mesh_asset, mujoco, wood
from mopg_ros._common import Array
from mopg_ros.values import Fingers, Gripper
from mopg_ros.vision.mesh import TexturedMesh

INSIDE = np.array([0.46, 0.34, 0.13])
"""The bin's length, width and height. Its floor is the table, z = 0."""
WALL = 0.008
_GRIP_FORCE, _DENSITY = 40, 550


def walls(inside: Array = INSIDE) -> list[tuple[Array, Array]]:
    """The middle and the whole sizes of each."""
    found = []
    for axis in (0, 1):
        sizes = np.where(np.arange(3) == axis, WALL, inside + [2 * WALL, 2 * WALL, 0])
        for side in (1, -1):
            offset = side * np.eye(3)[axis] * (inside + WALL) / 2
            found.append((offset + [0, 0, inside[2] / 2], sizes))
    return found


def cell_model(
    meshes: Sequence[TexturedMesh],
    gripper: Gripper,
    rng: np.random.Generator,
    inside: Array,
    bodies: str,
) -> "mujoco.MjModel":
    """Each item's mass and friction are drawn, and its contents are a little off centre."""
    files, names = {"table.png": wood(rng)}, {mesh: f"m{k}" for k, mesh in enumerate(meshes)}
    xml = {"assets": "".join(mesh_asset(name, mesh, files) for mesh, name in names.items())}
    xml["walls"] = "".join(
        f'<geom class="bin" pos="{_text(middle)}" size="{_text(sizes / 2)}"/>'
        for middle, sizes in walls(inside)
    )
    xml["bodies"] = bodies
    xml["items"] = xml["equalities"] = xml["actuators"] = ""
    for k, mesh in enumerate(meshes):
        sizes, name = np.ptp(mesh.bounds, axis=0), names[mesh]
        mass = min(_DENSITY * sizes.prod(), 0.33) * rng.uniform(0.7, 1.1)
        contents = mesh.bounds.mean(axis=0) + rng.normal(0, 0.08, 3) * sizes
        xml["items"] += (
            f'<body name="item{k}" pos="{2 + 0.4 * k} 0 0.2"><freejoint/>'
            f'<geom type="mesh" mesh="{name}" material="{name}" mass="{0.7 * mass}" rgba="1 1 1 1" '
            f'friction="{rng.uniform(0.3, 0.6)} 0.004 0.001"/>'
            f'<geom size="0.002" pos="{_text(contents)}" mass="{0.3 * mass}" contype="0" '
            'conaffinity="0" group="4"/></body>'
        )
        xml["equalities"] += f'<weld name="seal{k}" body1="hand" body2="item{k}" active="false"/>'
    _add_hand(xml, gripper)
    text = Template(Path(__file__).with_name("cell.xml").read_text()).substitute(xml)
    return mujoco.MjModel.from_xml_string(text, files)


def _add_hand(xml: dict[str, str], gripper: Gripper) -> None:
    def geom(part: Array, extras: str) -> str:
        name = f"part{xml['assets'].count('vertex=')}"
        xml["assets"] += f'<mesh name="{name}" vertex="{_text(part.ravel())}"/>'
        return f'<geom type="mesh" mesh="{name}" group="1" {extras}/>'

    xml["hand"] = "".join(geom(part, 'rgba="0.85 0.85 0.88 1"') for part in gripper.body)
    tool, moving = gripper.tool, gripper.tool.parts(0.0)
    if not isinstance(tool, Fingers):
        # The soft lip pushes nothing; only its way in is checked.
        xml["hand"] += geom(moving[0], 'name="lip" rgba="0.9 0.5 0.1 1"')
        return
    rubber = f'mass="0.05" priority="1" friction="{1.3 * gripper.friction} 0.005 0.001"'
    for name, side, parts in (
        ("left", 1, moving[: len(moving) // 2]),
        ("right", -1, moving[len(moving) // 2 :]),
    ):
        joint = f'axis="{side} 0 0" range="0 {tool.opening / 2}" damping="60" armature="0.2"'
        xml["hand"] += (
            f'<body name="{name}" gravcomp="1"><joint name="{name}" type="slide" {joint}/>'
            f"{''.join(geom(part, rubber) for part in parts)}</body>"
        )
    xml["equalities"] += '<joint joint1="left" joint2="right" solref="0.006 1"/>'
    force = 2 * _GRIP_FORCE
    xml["actuators"] = f'<position joint="left" kp="8000" forcerange="{-force} {force}"/>'


def _text(numbers: Array) -> str:
    return " ".join(f"{number:.6f}" for number in numbers)

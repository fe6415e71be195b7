"""A table, things on it, and a floating hand with a camera. MuJoCo draws and moves them."""

from collections.abc import Iterator, Sequence
from pathlib import Path
from string import Template
from typing import NamedTuple

import cv2
import numpy as np

from examples.rigid import rigid
from examples.simulation import mesh_asset, mujoco, wood, wxyz
from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.vision.mesh import TexturedMesh

CAMERA = Camera.centred(600, 640, 480)
T_TOOL_CAMERA = pose_matrix((0, -0.06, -0.075), (0, 0, 0, 1))
"""What the robot believes of its camera, with the line above."""
OPENING = 0.095
_RUN_UP, _LIFTED = 0.12, 0.08


class Item(NamedTuple):
    mesh: TexturedMesh
    T_world_model: Array


class Fault(NamedTuple):
    """What the robot does not know of its camera."""

    T_declared_true: Array = np.eye(4)
    focal_scale: float = 1.0


class Workcell:
    """The light and the camera's noise are drawn from `rng`."""

    def __init__(self, items: Sequence[Item], fault: Fault, rng: np.random.Generator) -> None:
        self._rng, self._model = rng, _compiled(items, rng)
        lens, lamp = self._model.camera("wrist"), self._model.light("lamp")
        # MuJoCo's cameras look along -z, with y up.
        mount = T_TOOL_CAMERA @ fault.T_declared_true @ np.diag([1, -1, -1, 1])
        lens.pos, lens.quat = mount[:3, 3], wxyz(mount)
        lens.fovy = 2 * np.degrees(np.arctan(CAMERA.height / 2 / CAMERA.focal / fault.focal_scale))
        rays = np.append(rng.normal(0, 0.5, 2), -1)
        lamp.dir, lamp.pos = rays / np.linalg.norm(rays), -rays
        lamp.diffuse = rng.uniform(0.25, 0.8) * rng.uniform(0.8, 1.0, 3)
        self._gain, self._blur, self._grain = rng.uniform((0.6, 0.6, 1.5), (1.3, 1.0, 5.0))
        self._data = mujoco.MjData(self._model)
        self._renderer = mujoco.Renderer(self._model, CAMERA.height, CAMERA.width)
        mujoco.mj_step(self._model, self._data, 150)
        self._at_rest = self._data.qpos.copy()
        self._heights = [self._data.body(f"item{k}").xipos[2] for k in range(len(items))]

    def close(self) -> None:
        self._renderer.close()

    def reset(self) -> None:
        mujoco.mj_resetData(self._model, self._data)
        self._data.qpos = self._at_rest

    def place(self, T_world_tool: Array) -> None:
        """At once, and through anything in the way."""
        self._data.qpos[:7] = pose = [*T_world_tool[:3, 3], *wxyz(T_world_tool)]
        self._data.mocap_pos[0], self._data.mocap_quat[0] = pose[:3], pose[3:]
        mujoco.mj_forward(self._model, self._data)

    def photograph(self) -> Array:
        """RGB from the wrist."""
        rgb = cv2.GaussianBlur(self.draw("wrist") * np.float32(self._gain), (0, 0), self._blur)
        grain = self._grain * self._rng.standard_normal(rgb.shape, np.float32)
        return (rgb + grain).clip(0, 255).astype(np.uint8)

    def depth(self) -> Array:
        """Metres from the wrist, with noise that neighbours share, and holes at steps."""
        self._renderer.enable_depth_rendering()
        depth = self.draw("wrist")
        self._renderer.disable_depth_rendering()
        noise = cv2.resize(self._rng.standard_normal((60, 80), np.float32), depth.shape[::-1])
        steps = cv2.morphologyEx(depth, cv2.MORPH_GRADIENT, np.ones((3, 3))) > 0.015
        return np.where(steps | (depth > 3), 0, depth + 0.003 * depth**2 * noise)

    def draw(self, camera: str) -> Array:
        self._renderer.update_scene(self._data, camera)
        return self._renderer.render()

    def lift(self, T_world_grasp: Array) -> Iterator[None]:
        """Come in along z, close along x, and go back. It yields ten times a second."""
        self.place(poised_for(T_world_grasp))
        for closing, start, end in ((0, -1, 0), (1, 0, 0), (1, 0, -1), (1, -1, -1)):
            self._data.ctrl[0] = closing * OPENING / 2
            for step, share in enumerate(np.linspace(start, end, 100 if start != end else 40)):
                self._data.mocap_pos[0] = T_world_grasp[:3] @ [0, 0, share * _RUN_UP, 1]
                mujoco.mj_step(self._model, self._data, 5)
                if step % 10 == 9:
                    yield

    def is_lifted(self, item: int) -> bool:
        return bool(self._data.body(f"item{item}").xipos[2] > self._heights[item] + _LIFTED)

    def true_pose(self, item: int) -> Array:
        """For scoring alone."""
        body = self._data.body(f"item{item}")
        return pose_matrix(body.xpos, np.roll(body.xquat, -1))


def poised_for(T_world_grasp: Array) -> Array:
    return T_world_grasp @ rigid((0, 0, 0), (0, 0, -_RUN_UP))


def _compiled(items: Sequence[Item], rng: np.random.Generator) -> "mujoco.MjModel":
    files, assets, bodies = {"table.png": wood(rng)}, "", ""
    for k, (mesh, pose) in enumerate(items):
        assets += mesh_asset(str(k), mesh, files)
        position, turn = (" ".join(map(str, part)) for part in (pose[:3, 3], wxyz(pose)))
        bodies += (
            f'<body name="item{k}" pos="{position}" quat="{turn}"><freejoint/>'
            f'<geom type="mesh" mesh="{k}" material="{k}" mass="0.25" rgba="1 1 1 1"/></body>'
        )
    text = Template(Path(__file__).with_suffix(".xml").read_text())
    return mujoco.MjModel.from_xml_string(text.substitute(assets=assets, bodies=bodies), files)

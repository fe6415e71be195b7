"""A bin of goods under a fixed RGB-D camera, and a floating hand that tries grasps in physics."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from examples.bin.cell_model import INSIDE, cell_model
from examples.rigid import rigid
from examples.simulation import mujoco, wxyz
from examples.stereo_camera import StereoCamera
from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.values import Cup, Gripper
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import look_at

CAMERA = Camera.centred(920, 1280, 720)
"""What the robot believes of its lens."""
PUSH, RAISE = 0.003, 0.03
"""Metres: a grasp fails if it pushes so far into an object on its way in, or raises another."""
_VACUUM, _PARKED, _SPEED = 60e3, rigid((0, 0, 0), (0, 3, 1)), 0.3
_ITEMS_ONLY = np.array([1, 0, 0, 0, 0, 0], np.uint8)
Watch = Callable[[], None]
"""Is called as the hand moves."""


def is_level(lip: Array, gaps: Sequence[float]) -> bool:
    """Whether a lip (N, 3) can follow a surface that lies so far along z from each point."""
    rows = np.column_stack([lip[:, :2], np.ones(len(lip))])
    heights = gaps - rows @ np.linalg.lstsq(rows, gaps, rcond=None)[0]
    return bool(np.ptp(heights) <= max(0.003, 0.15 * np.ptp(lip[:, 0])))


class Outcome(NamedTuple):
    item: int | None
    """What the hand took hold of."""
    fault: str
    """Empty if it lifted that cleanly."""


class Cell:
    """The pile, the light, the camera's place and its errors are drawn from `rng`."""

    def __init__(
        self,
        meshes: Sequence[TexturedMesh],
        gripper: Gripper,
        rng: np.random.Generator,
        first: int = 0,
        inside: Array = INSIDE,
        bodies: str = "",
    ) -> None:
        """So many of the other items go into the bin before item 0. `bodies` are more, as XML."""
        self.gripper, self._rng, self.inside = gripper, rng, inside
        self._model = cell_model(meshes, gripper, rng, inside, bodies)
        self._data, self._renderers = mujoco.MjData(self._model), {}
        self._bodies = [self._model.body(f"item{k}").id for k in range(len(meshes))]
        self._mount_camera()
        self._fill(meshes, [*range(1, first + 1), 0, *range(first + 1, len(meshes))])
        self._stereo = StereoCamera.drawn(rng)

    def close(self) -> None:
        for renderer in self._renderers.values():
            renderer.close()

    @property
    def in_bin(self) -> list[int]:
        places = transformed(np.linalg.inv(self.T_world_bin), self._data.xipos[self._bodies])
        return np.flatnonzero((np.abs(places[:, :2]) < self.inside[:2] / 2).all(axis=1)).tolist()

    @property
    def T_world_bin(self) -> Array:
        body = self._model.body("bin")
        return pose_matrix(body.pos, np.roll(body.quat, -1))

    def push_bin(self, motion: Array) -> None:
        """With all that is in it, by a (4, 4) in the world."""
        for item in self.in_bin:
            self.put(item, motion @ self.true_pose(item))
        body, pose = self._model.body("bin"), motion @ self.T_world_bin
        body.pos, body.quat = pose[:3, 3], wxyz(pose)
        mujoco.mj_fwdPosition(self._model, self._data)

    @property
    def state(self) -> Array:
        return self._data.qpos.copy()

    def restore(self, state: Array) -> None:
        mujoco.mj_resetData(self._model, self._data)
        self._data.qpos = state
        self._place_hand(_PARKED)

    def true_pose(self, item: int) -> Array:
        """For scoring alone."""
        body = self._data.body(self._bodies[item])
        return pose_matrix(body.xpos, np.roll(body.xquat, -1))

    def photograph(self) -> tuple[Array, Array]:
        """RGB with blur and grain; and a stereo camera's depth in metres, with a bias."""
        rng, size = self._rng, (CAMERA.width, CAMERA.height)
        drawn = self.draw("fixed", size)
        rgb = cv2.GaussianBlur(drawn * np.float32(self._gain), (0, 0), 0.7)
        rgb += self._grain * rng.standard_normal(rgb.shape, np.float32)
        depth = self._stereo.depth(self.draw("fixed", size, depth=True), CAMERA.focal, rng, drawn)
        return rgb.clip(0, 255).astype(np.uint8), (depth * np.float32(self._depth_scale)).round(3)

    def draw(self, camera: str, size: tuple[int, int], depth: bool = False) -> Array:
        if size not in self._renderers:
            self._renderers[size] = mujoco.Renderer(self._model, *size[::-1])
        renderer = self._renderers[size]
        (renderer.enable_depth_rendering if depth else renderer.disable_depth_rendering)()
        renderer.update_scene(self._data, camera)
        renderer.scene.flags[mujoco.mjtRndFlag.mjRND_SHADOW] = camera == "fixed" and not depth
        return renderer.render()

    def attempt(self, T_world_grasp: Array, opening: float) -> Outcome:
        fault = self.take_hold(T_world_grasp, opening)
        return Outcome(None, fault) if fault else self.lift()

    def take_hold(self, T_world_grasp: Array, opening: float, watch: Watch = lambda: None) -> str:
        """Come in along z, and seal a cup. Returns the fault, if any."""
        self._open(opening)
        fault, cup = self._way_in(T_world_grasp, watch), self.gripper.tool
        if fault or not isinstance(cup, Cup):
            return fault
        if (sealed := self._seal(T_world_grasp, cup)) is None:
            return "no seal"
        return "" if self._bears(sealed, T_world_grasp, cup) else "dropped"

    def lift(self, watch: Watch = lambda: None) -> Outcome:
        """Close any fingers, and go straight up."""
        before, start = self._data.xipos[self._bodies, 2].copy(), self._data.mocap_pos[0].copy()
        self._data.ctrl[:] = 0
        touched, highest, lift = False, before.copy(), self.gripper.run_up
        rise = np.linspace(0, lift, round(lift / _SPEED / self._model.opt.timestep / 5))
        for step, height in enumerate([0.0] * 14 * self._model.nu + [*rise] + [lift] * 12):
            self._data.mocap_pos[0] = start + [0, 0, height]
            mujoco.mj_step(self._model, self._data, 5)
            touched |= any(other == 0 for other, _ in self._hand_contacts())
            highest = np.maximum(highest, self._data.xipos[self._bodies, 2])
            if step % 4 == 0:
                watch()
        risen = self._data.xipos[self._bodies, 2] - before
        item = int(risen.argmax())
        faults = {
            "touched the bin": touched,
            "dropped": risen[item] < lift / 2,
            "raised another": np.delete(highest - before, item).max(initial=0) > RAISE,
        }
        return Outcome(item, next((fault for fault, found in faults.items() if found), ""))

    def take_away(self, item: int | None) -> None:
        """Park the hand, put what it holds far off on the table, and let the rest settle."""
        self._data.eq_active[1 : 1 + len(self._bodies)] = False
        if item is not None:
            self.put(item, rigid((0, 0, 0), (2 + 0.4 * item, 0, 0.15)))
        self._place_hand(_PARKED)
        self._settle()

    def _camera_place(self) -> tuple[Array, Array]:
        """Where the robot believes it to be (3,), and the (4, 4) by which it is off."""
        rng = self._rng
        eye = [rng.uniform(-0.08, 0.08), rng.uniform(-0.15, -0.05), rng.uniform(0.75, 0.9)]
        return np.array(eye), rigid(np.radians(rng.normal(0, 0.2, 3)), rng.normal(0, 0.002, 3))

    def _mount_camera(self) -> None:
        rng, lens, lamp = self._rng, self._model.camera("fixed"), self._model.light("lamp")
        eye, error = self._camera_place()
        self.T_world_camera = look_at(eye, np.array([eye[0], 0.0, 0.05]))
        """As the robot believes it."""
        self.T_world_true_camera = self.T_world_camera @ error
        # MuJoCo's cameras look along -z, with y up.
        mount = self.T_world_true_camera @ np.diag([1, -1, -1, 1])
        lens.pos, lens.quat = mount[:3, 3], wxyz(mount)
        focal, self._depth_scale = CAMERA.focal * rng.normal(1, 0.005), rng.normal(1, 0.004)
        self.true_scales = focal / CAMERA.focal, 1 / self._depth_scale
        """Of its focal length and its depths, over the stated and the measured ones."""
        lens.fovy = 2 * np.degrees(np.arctan(CAMERA.height / 2 / focal))
        rays = np.append(rng.normal(0, 0.3, 2), -1)
        lamp.dir, lamp.pos = rays / np.linalg.norm(rays), -rays
        lamp.diffuse = rng.uniform(0.25, 0.6) * rng.uniform(0.85, 1.0, 3)
        self._gain, self._grain = rng.uniform((0.8, 1.5), (1.2, 4.0)).tolist()

    def _fill(self, meshes: Sequence[TexturedMesh], order: list[int]) -> None:
        """Drop the items in one by one, and again any that falls out."""
        rng, waiting = self._rng, order
        while waiting:
            mesh, item = meshes[waiting[0]], waiting[0]
            turn, radius = (
                Rotation.random(random_state=rng),
                np.linalg.norm(np.ptp(mesh.bounds, axis=0)) / 2,
            )
            top = self._data.xipos[self._bodies, 2][self.in_bin].max(initial=0.0) + 0.08
            place = np.append(
                rng.uniform(-1, 1, 2) * (self.inside[:2] / 2 - radius).clip(0), top + radius
            )
            self.put(item, rigid(turn.as_rotvec(), place - turn.apply(mesh.bounds.mean(axis=0))))
            mujoco.mj_step(self._model, self._data, 200)
            waiting = [k for k in order if k not in self.in_bin]
        self._settle()

    def _settle(self) -> None:
        """A can would roll for ever, so motion is damped until all is at rest."""
        for _ in range(40):
            self._data.qvel *= 0.3
            mujoco.mj_step(self._model, self._data, 25)
            if np.abs(self._data.cvel[self._bodies][self.in_bin]).max(initial=0) < 0.01:
                break
        self._data.qvel = 0

    def put(self, item: int, pose: Array) -> None:
        joint = self._data.joint(self._model.body_jntadr[self._bodies[item]])
        joint.qpos, joint.qvel = [*pose[:3, 3], *wxyz(pose)], 0
        mujoco.mj_kinematics(self._model, self._data)

    def _open(self, opening: float) -> None:
        self._data.qpos[7 : 7 + 2 * self._model.nu] = self._data.ctrl[:] = opening / 2

    def _place_hand(self, pose: Array) -> None:
        self._data.qpos[:7] = placed = [*pose[:3, 3], *wxyz(pose)]
        self._data.mocap_pos[0], self._data.mocap_quat[0] = placed[:3], placed[3:]
        self._data.qvel[:6] = 0
        mujoco.mj_fwdPosition(self._model, self._data)

    def _hand_contacts(self) -> list[tuple[int, float]]:
        """Each other body that the hand touches, 0 for the bin, and how deep."""
        contacts, hand = self._data.contact, self._model.body("hand").id
        roots = self._model.body_rootid[self._model.geom_bodyid[contacts.geom]]
        rows = np.flatnonzero((roots == hand).sum(axis=1) == 1)
        others = roots[rows].sum(axis=1) - hand
        others[others == self._model.body("bin").id] = 0
        return list(zip(others, -contacts.dist[rows], strict=True))

    def _way_in(self, T_world_grasp: Array, watch: Watch) -> str:
        """Nothing gives way meanwhile, so an overlap is how far the hand would push."""
        has_lip = isinstance(self.gripper.tool, Cup)
        for step, share in enumerate(np.linspace(1, 0, 40) ** 2):
            self._place_hand(T_world_grasp @ rigid((0, 0, 0), (0, 0, -share * self.gripper.run_up)))
            if has_lip:
                self._harden_lip(share * self.gripper.run_up > 2 * self.gripper.tool.compliance)
            if step % 5 == 0:
                watch()
            for other, depth in self._hand_contacts():
                if other == 0 or depth > PUSH:
                    return "pushed an object" if other else "touched the bin"
        return ""

    def _harden_lip(self, hard: bool) -> None:
        lip = self._model.geom("lip")
        if lip.contype != hard:
            lip.contype = lip.conaffinity = int(hard)
            mujoco.mj_fwdPosition(self._model, self._data)

    def _seal(self, T_world_grasp: Array, cup: Cup) -> int | None:
        """The item on which the whole lip lies level, which is then welded to the hand."""
        angles, found = np.linspace(0, math.tau, 16, endpoint=False), np.zeros(1, np.int32)
        lip = np.column_stack([np.cos(angles), np.sin(angles), 0 * angles]) * cup.diameter / 2
        reached, gaps, along = set(), [], T_world_grasp[:3, 2].copy()
        for start in transformed(T_world_grasp, lip - [0, 0, cup.compliance + 0.02]):
            gap = mujoco.mj_ray(self._model, self._data, start, along, _ITEMS_ONLY, 1, -1, found)
            reached.add(self._model.geom_bodyid[found[0]] * (0 <= gap - 0.02 <= 2 * cup.compliance))
            gaps.append(gap)
        if (
            len(reached) > 1
            or (body := reached.pop()) not in self._bodies
            or not is_level(lip, gaps)
        ):
            return None
        item = self._bodies.index(body)
        held = np.linalg.solve(T_world_grasp, self.true_pose(item))
        self._model.eq_data[1 + item, :10] = [0, 0, 0, *held[:3, 3], *wxyz(held)]
        self._data.eq_active[1 + item] = True
        return item

    def _bears(self, item: int, T_world_grasp: Array, cup: Cup) -> bool:
        """Whether the vacuum outweighs the item's pull, its shear, and the moment that peels."""
        body, radius = self._bodies[item], cup.diameter / 2
        weight = self._model.body_mass[body] * self._model.opt.gravity
        pull = weight @ T_world_grasp[:3, 2]
        spare = _VACUUM * math.pi * radius**2 - pull
        moment = np.linalg.norm(np.cross(self._data.xipos[body] - T_world_grasp[:3, 3], weight))
        shear = np.linalg.norm(weight - pull * T_world_grasp[:3, 2])
        return bool(moment < spare * radius and shear < spare * self.gripper.friction)

"""The bin's cell with a deep tote, and a six-axis arm that carries the hand."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from examples.bin.cell import PUSH, Cell, Outcome, Watch
from examples.bin.six_axis_arm import CABLES, CYLINDERS, Kinematics
from examples.rigid import rigid
from examples.simulation import mujoco, wxyz
from mopg_ros._common import Array
from mopg_ros.values import Cup, Gripper
from mopg_ros.vision.mesh import TexturedMesh

TOTE = np.array([0.46, 0.34, 0.22])
PARKED = np.array([1.75, -1.75, 1.6, -1.42, -math.pi / 2, 0.0])
OVER_THE_TOTE = np.array(
    [
        [-0.5, -1.05, 1.55, -2.9, -1.2, 0.0],
        [-0.15, -0.95, 1.25, -2.8, -1.9, 0.5],
        [0.1, -1.3, 1.9, -3.2, -1.0, -0.5],
        [-0.35, -1.35, 2.0, -3.2, -2.1, 1.0],
        [0.0, -0.95, 1.3, -2.7, -0.7, 0.0],
    ]
)
"""Postures in which it shows itself to the camera, before the first pick."""
_PARTS, _STEPS = (*CYLINDERS, *CABLES), 8


def on_the_flange(gripper: Gripper) -> Gripper:
    """With the frame tool0 at the back of its body."""
    rear = min(part[:, 2].min() for part in gripper.body)
    return replace(gripper, T_grasp_command=rigid((0, 0, 0), (0, 0, rear)), command_frame="tool0")


def outcome_of(fault: str) -> str:
    """As a robot would report it."""
    words = {
        "": "placed",
        "raised another": "placed",
        "dropped": "dropped",
        "not reached": "not_reached",
    }
    return words.get(fault, "missed")


class ArmCell(Cell):
    """The arm goes where its joints put it, which is slightly off its description. Its free path
    between the parking place and a grasp's approach is nobody's concern here."""

    def __init__(
        self,
        meshes: Sequence[TexturedMesh],
        gripper: Gripper,
        rng: np.random.Generator,
        crookedness: float = 0.0,
    ) -> None:
        """The camera is off by so much of 2 degrees and 15 mm, beside its usual errors."""
        self._stated, self._true, self._crookedness = Kinematics(), Kinematics(rng), crookedness
        colours = ["0.75 0.77 0.8 1"] * len(CYLINDERS) + ["0.1 0.1 0.1 1"] * len(CABLES)
        bodies = "".join(
            f'<body name="arm{k}" mocap="true"><geom name="arm{k}" type="cylinder" group="1" '
            f'size="{part.radius} {part.length / 2}" contype="0" conaffinity="0" '
            f'rgba="{colour}"/></body>'
            for k, (part, colour) in enumerate(zip(_PARTS, colours, strict=True))
        )
        super().__init__(meshes, on_the_flange(gripper), rng, inside=TOTE, bodies=bodies)
        self.move_to(PARKED)

    def move_to(self, joints: Array) -> None:
        """At once, with an empty hand."""
        self._place_hand(self._pose_links(joints))

    def restore(self, state: Array) -> None:
        super().restore(state)
        self.move_to(PARKED)

    def take_away(self, item: int | None) -> None:
        super().take_away(item)
        self.move_to(PARKED)

    def own_joints(self, T_world_grasp: Array) -> Array | None:
        """Those that its controller would choose: in its usual posture, with the nearest roll."""
        start = np.append(0.0, PARKED[1:])
        halves = [0, 2] + [1, 3] * isinstance(self.gripper.tool, Cup)
        poses = (T_world_grasp @ rigid((0, 0, k * math.pi / 2), (0, 0, 0)) for k in halves)
        found = (
            self._stated.joints_for(pose @ self.gripper.T_grasp_command, start) for pose in poses
        )
        return min(
            (q for q in found if q is not None), key=lambda q: math.dist(q, start), default=None
        )

    def pick(
        self,
        joints: Array,
        opening: float,
        watch: Watch = lambda: None,
        holding: Watch = lambda: None,
    ) -> Outcome:
        """Come in straight to those joints, take hold, and lift. The arm stays up there."""
        flange = self._stated.frames(joints)[-1]
        ways = [[*self._way(joints, direction)] for direction in (-flange[:3, 2], np.eye(3)[2])]
        if min(map(len, ways)) <= _STEPS:
            return Outcome(None, "not reached")
        if fault := next(filter(None, map(self._collision_at, ways[0] + ways[1])), ""):
            return Outcome(None, fault)

        def follow() -> None:
            self._follow_hand()
            watch()

        fault = self.take_hold(self._pose_links(joints), opening, follow)
        if not fault:
            holding()
        outcome = Outcome(None, fault) if fault else self.lift(follow)
        self._follow_hand()
        return outcome

    def _camera_place(self) -> tuple[Array, Array]:
        rng, (_, error) = self._rng, super()._camera_place()
        turn, shift = (
            way / np.linalg.norm(way) * self._crookedness for way in rng.normal(0, 1, (2, 3))
        )
        eye = np.array([rng.uniform(-0.05, 0.05), rng.uniform(-0.06, -0.02), rng.uniform(0.8, 1.3)])
        return eye, error @ rigid(math.radians(2) * turn, 0.015 * shift)

    def _way(self, joints: Array, direction: Array) -> Iterator[Array]:
        """The joints along a straight run-up, for as long as the controller can follow it."""
        flange = self._stated.frames(joints)[-1]
        for length in np.linspace(0, self.gripper.run_up, _STEPS + 1):
            found = self._stated.joints_for(rigid((0, 0, 0), length * direction) @ flange, joints)
            if found is None or np.abs(found - joints).max() > 0.6:
                return
            yield (joints := found)

    def _pose_links(self, joints: Array) -> Array:
        """Returns where that puts the grasp frame."""
        self.joints, frames = joints, self._true.frames(joints)
        for k, part in enumerate(_PARTS):
            pose = frames[part.link] @ part.pose
            self._data.mocap_pos[1 + k], self._data.mocap_quat[1 + k] = pose[:3, 3], wxyz(pose)
        mujoco.mj_kinematics(self._model, self._data)
        return np.asarray(frames[-1] @ np.linalg.inv(self.gripper.T_grasp_command))

    def _follow_hand(self) -> None:
        hand = np.eye(4)
        hand[:3, :3], hand[:3, 3] = (
            self._data.body("hand").xmat.reshape(3, 3),
            self._data.body("hand").xpos,
        )
        joints = self._true.joints_for(hand @ self.gripper.T_grasp_command, self.joints)
        self._pose_links(self.joints if joints is None else joints)

    def _collision_at(self, joints: Array) -> str:
        """Of its links with the tote, the goods, the table and each other."""
        self._pose_links(joints)
        model, solid = self._model, np.flatnonzero(self._model.geom_contype)
        others = solid[model.body_rootid[model.geom_bodyid[solid]] != model.body("hand").id]
        for k, part in enumerate(CYLINDERS):
            own = [
                model.geom(f"arm{j}").id
                for j, far in enumerate(CYLINDERS)
                if far.link < part.link - 2
            ]
            for other in [*others, *own] if part.link > 1 else ():
                gap = mujoco.mj_geomDistance(
                    model, self._data, model.geom(f"arm{k}").id, other, 0.01, None
                )
                if gap < -PUSH / 3:
                    return "the arm met itself" if other in own else "the arm struck something"
        return ""

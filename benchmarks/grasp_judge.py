"""What a grasp would do among the true things, by their meshes alone."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import ConvexHull

from examples.bin.cell import PUSH, is_level
from mopg_ros._common import weakly_cached
from mopg_ros.estimator import GraspEstimate
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.convex import sample_triangles
from mopg_ros.geometry.poses import transformed
from mopg_ros.values import Cup
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import render
from test.simulation import rigid

# A lens so long that it looks straight along the cup, with two pixels to a millimetre.
_RANGE, _ALONG_THE_CUP = 3.0, Camera.centred(6000, 100, 100)
_SPARE_TILT = math.radians(2)


class Thing(NamedTuple):
    mesh: TexturedMesh
    pose: np.ndarray
    """T_world_thing, where the world's z is up."""

    @property
    def points(self) -> np.ndarray:
        return transformed(self.pose, _surface_of(self.mesh))

    def moved(self, motion: np.ndarray) -> "Thing":
        return self._replace(pose=motion @ self.pose)


@weakly_cached
def _surface_of(mesh: TexturedMesh) -> np.ndarray:
    return sample_triangles(mesh.vertices[mesh.faces], 0.004)[0]


def fault_of(
    grasp: GraspEstimate,
    T_world_grasp: np.ndarray,
    goods: Sequence[Thing],
    obstacles: Sequence[Thing],
    litter: Sequence[Thing],
) -> str:
    """Empty if it would lift one of the goods. The table is z = 0, and litter is too light to
    stop the hand, but spoils its grip."""
    if math.acos(min(-T_world_grasp[2, 2], 1.0)) > grasp.gripper.max_tilt + _SPARE_TILT:
        return "tilts too far"
    gaps = [np.linalg.norm(good.points - T_world_grasp[:3, 3], axis=1).min() for good in goods]
    if min(gaps, default=math.inf) > grasp.gripper.girth:
        return "nothing there"
    target = goods[int(np.argmin(gaps))]
    others = np.vstack([t.points for t in (*goods, *obstacles) if t is not target])
    hand = transformed(T_world_grasp, np.vstack(grasp.gripper.parts(grasp.opening)))
    if meets(grasp, others, T_world_grasp) or hand[:, 2].min() < 0:
        return "meets something"
    if _lies_on(others, target.points):
        return "lifts another"
    judge = _cup_fault if isinstance(grasp.gripper.tool, Cup) else _finger_fault
    return judge(grasp, T_world_grasp, target, litter)


def meets(grasp: GraspEstimate, points: np.ndarray, pose: np.ndarray | None = None) -> bool:
    """Whether the hand pushes into any of the points (N, 3) on its way in to that pose."""
    local = transformed(np.linalg.inv(grasp.T_fixed_grasp if pose is None else pose), points)
    hulls = (
        ConvexHull(np.vstack([part, part - [0, 0, grasp.run_up]])).equations
        for part in grasp.gripper.parts(grasp.opening)
    )
    return any((local @ hull[:, :3].T + hull[:, 3] < -PUSH).all(axis=1).any() for hull in hulls)


def _lies_on(points: np.ndarray, target: np.ndarray) -> bool:
    """Whether any is 25 mm within the target's outline from above, and just over its top."""
    outline, heights = ConvexHull(target[:, :2]).equations, points[:, 2] - target[:, 2].max()
    inside = (points[:, :2] @ outline[:, :2].T + outline[:, 2] < -0.025).all(axis=1)
    return bool((inside & (heights > 0.01) & (heights < 0.1)).any())


def _cup_fault(
    grasp: GraspEstimate, pose: np.ndarray, target: Thing, litter: Sequence[Thing]
) -> str:
    cup, angles = grasp.gripper.tool, np.linspace(0, math.tau, 32, endpoint=False)
    lip = cup.diameter / 2 * np.column_stack([np.cos(angles), np.sin(angles), 0 * angles])
    columns, rows = np.rint(_ALONG_THE_CUP.project(lip + np.eye(3)[2] * _RANGE)).astype(int).T
    view = np.linalg.inv(pose @ rigid(position=(0, 0, -_RANGE)))

    def gaps_to(things: Sequence[Thing]) -> np.ndarray:
        depth = render([(mesh, view @ place) for mesh, place in things], _ALONG_THE_CUP)[1]
        return depth[rows, columns] - _RANGE

    gaps = gaps_to([target])
    if np.abs(gaps).max() > cup.compliance or not is_level(lip, gaps):
        return "no seal"
    return "on litter" * bool(litter and (gaps_to([target, *litter]) < gaps - 1e-4).any())


def _finger_fault(
    grasp: GraspEstimate, pose: np.ndarray, target: Thing, litter: Sequence[Thing]
) -> str:
    fingers = grasp.gripper.tool

    def between(thing: Thing) -> np.ndarray:
        x, y, z = transformed(np.linalg.inv(pose), thing.points).T
        swept = (abs(x) < grasp.opening / 2) & (abs(y) < fingers.width / 2)
        return x[swept & (z < 0) & (z > -fingers.length)]

    if meets(grasp, target.points, pose):
        return "meets the object"
    if not len(held := between(target)):
        return "closes on nothing"
    return "on litter" * any(
        ((x < held.min()) | (x > held.max())).any() for x in map(between, litter)
    )

"""Whether an arm can make a grasp's straight approach and its lift, and with which joints."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.grasping.clearance import NOTHING, TABLE, Obstacles
from mopg_ros.estimator.grasping.reach._contacts import from_the_top, nearest_miss, touching
from mopg_ros.estimator.grasping.reach._manipulator import Manipulator
from mopg_ros.estimator.scene.arm import Balls, Figure
from mopg_ros.estimator.smoothing import pose_from_matrix
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.kinematics import Linkage, is_agile, link_poses, solve_joints
from mopg_ros.geometry.poses import pose_in_row, transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.geometry.vectors import add, put, rotate, vector_at
from mopg_ros.values import Cup

# Metres and radians by which the hand may miss a pose. An arm of under six axes may miss its tilt
# by more, and the grasp is then judged as it comes out.
_ARRIVED, _TILTED = (0.001, 0.005), 0.06
# Metres between the poses of a way, and the most that a joint may change from one to the next.
_STEP, _LEAP = 0.03, 0.6
# Metres for each radian of the joints, below which an arm is too near a singularity.
_AGILITY = 0.015
# The bodies next to the hand, which keep out of unseen space as it does.
_WRIST = 3
# Solutions in other postures that are tried, and the risk at which one is good enough.
_OTHERS, _SAFE = 4, 1e-3
# Metres: the sigma of a link's position.
_LINK_ERROR = 0.002
_HALF_TURN = np.diag([-1.0, -1.0, 1.0, 1.0])
_FAULTS = (
    "",
    "the arm would meet a joint's limit, or the end of its reach, on its straight way in or up",
    "the arm would come too near a singularity on its straight way in or up",
)


class Reach(NamedTuple):
    risk: float
    """That the arm meets something; 1 if it cannot go there."""
    T_fixed_grasp: Array
    """As the arm takes it, with the roll that suits it."""
    joints: dict[str, float] | None = None
    phrase: str = ""
    """The cause of the risk, up to the name of any `owner`."""
    owner: int = NOTHING
    place: Array = np.zeros(3)
    swept: Array = np.zeros((0, 4))
    """(S, 4) balls round its links, all along both ways."""


class Stance:
    """An arm as it stands, from where it seeks other poses."""

    def __init__(self, arm: Manipulator, figure: Figure) -> None:
        self.arm, self.figure = arm, figure
        self.chain, self.limits = arm.chain(figure), arm.robot.limits[arm.joints]
        self.values = figure.values[arm.joints].clip(*self.limits.T)
        self._turns = np.ones(len(arm.joints), bool)
        self._turns[self.chain.joints[self.chain.slides]] = False

    def solutions(self, poses: list[Array], rolls: bool, elsewhere: bool) -> list[Array]:
        """Joints (N,) that put the grasp frame at any of some poses, nearest to the present ones
        first: those that its present posture leads to, or those from `elsewhere`."""
        found, tilt = [], _ARRIVED[1] if len(self.values) >= 6 else _TILTED
        for pose in poses:
            target: Array = np.concatenate(pose_from_matrix(pose))
            for values in (self.arm.postures[:8] if elsewhere else self._facing(pose)[None]).copy():
                shift, turn = solve_joints(self.chain, self.limits, values, target, rolls)
                if shift < _ARRIVED[0] and turn < tilt:
                    found.append(self._unwound(values))
        return sorted(found, key=lambda values: math.dist(values, self.values))

    def can_carry(self, T_fixed_camera: Array, poses: Array) -> Array:
        """(N,) whether it can take a camera that is now on its hand to each pose (N, 4, 4)."""
        T_camera_grasp = np.linalg.solve(T_fixed_camera, self.arm.T_fixed_grasp(self.figure))
        balls = self.arm.on_chain(self.figure)

        def is_free(values: Array) -> bool:
            placed = _swept(self.chain, values[None], balls)[0]
            return bool((touching(placed, self.arm.bodies, self.arm.may_touch) < 0).all())

        hands = poses @ T_camera_grasp
        return np.array([any(map(is_free, self.solutions([each], False, False))) for each in hands])

    def _facing(self, pose: Array) -> Array:
        """The present joints, with the first turned towards a pose. That keeps the posture, which
        a long way round by all joints at once might not."""
        poses, values = link_poses(self.chain, self.values), self.values.copy()
        link = int(np.argmax((self.chain.joints >= 0) & ~self.chain.slides))
        if np.linalg.norm(axis := self.chain.axes[link]):
            ends = np.array([poses[-1, 4:], pose[:3, 3]]) - poses[link, 4:]
            now, then = np.cross(axis, ends @ quaternion.to_matrix(poses[link, :4]))
            values[self.chain.joints[link]] += math.atan2(np.cross(now, then) @ axis, now @ then)
        return np.asarray(values.clip(*self.limits.T))

    def _unwound(self, values: Array) -> Array:
        """Without whole turns that the limits do not call for."""
        nearest = values - math.tau * np.rint((values - self.values) / math.tau)
        is_allowed = (self.limits[:, 0] <= nearest) & (nearest <= self.limits[:, 1])
        return np.where(self._turns & is_allowed, nearest, values)


class ReachTest:
    """Of grasps in one scene."""

    def __init__(
        self, stance: Stance, obstacles: Obstacles, up: Array, table: float | None
    ) -> None:
        self._stance, self._arm, self._obstacles = stance, stance.arm, obstacles
        self._up, self._table = up, table
        self._balls, bodies = self._arm.on_chain(stance.figure), self._arm.bodies
        # The first body to move turns on its stand.
        self._exposed = np.flatnonzero((bodies > 1) & ~self._arm.is_hand)
        self._is_wrist = bodies[self._exposed] > bodies[-1] - _WRIST
        self._blocks = from_the_top(obstacles, up, _LINK_ERROR)

    def __call__(self, pose: Array, load: Array, thorough: bool = False) -> Reach:
        """The safest way to a T_fixed_grasp, with an object's balls (S, 4) in the fixed frame. It
        stays in the arm's present posture, unless that fails and the test is `thorough`."""
        best = Reach(1.0, pose, None, "it is out of the arm's reach")
        for values in self._solutions(pose, thorough):
            if (found := self._along_ways(values, load)).risk < best.risk or best.joints is None:
                best = found
            if best.risk < _SAFE:
                break
        return best

    def _solutions(self, pose: Array, thorough: bool) -> Iterator[Array]:
        rolls = isinstance(self._arm.gripper.tool, Cup)
        poses = [pose] if rolls else [pose, pose @ _HALF_TURN]
        yield from self._stance.solutions(poses, rolls, elsewhere=False)
        if thorough:
            yield from self._stance.solutions(poses, rolls, elsewhere=True)[:_OTHERS]

    def _along_ways(self, values: Array, load: Array) -> Reach:
        arm, chain = self._arm, self._stance.chain
        row = link_poses(chain, values)[-1]
        pose, steps = pose_matrix(row[4:], row[:4]), math.ceil(arm.gripper.run_up / _STEP)
        reach = Reach(1.0, pose, dict(zip(arm.names, values.tolist(), strict=True)))
        moves = np.array([-pose[:3, 2], self._up]) * arm.gripper.run_up / steps
        rolls = len(values) < 6 and isinstance(arm.gripper.tool, Cup)
        ways, fault = _ways(chain, self._stance.limits, values, row, moves, steps, rolls)
        if fault:
            return reach._replace(phrase=_FAULTS[fault])
        held = np.column_stack([transformed(np.linalg.inv(pose), load[:, :3]), load[:, 3]])
        links = np.append(self._balls.links, np.full(len(held), len(chain.parents) - 1))
        swept = _swept(chain, ways, Balls(links, np.vstack([self._balls.shapes, held])))
        bodies = np.append(arm.bodies, np.full(len(held), arm.bodies[-1]))
        for placed in swept[[steps, 0, -1]]:
            pairs = touching(placed, bodies, arm.may_touch).reshape(-1, 2)
            if len(pairs := pairs[pairs[:, 0] >= 0]):
                return reach._replace(phrase=" would meet ".join(map(self._name_of, pairs[0])))
        return self._among_obstacles(reach._replace(swept=swept[:, self._exposed].reshape(-1, 4)))

    def _among_obstacles(self, reach: Reach) -> Reach:
        balls, obstacles = reach.swept, self._obstacles
        heights, is_wrist = balls[:, :3] @ self._up, np.resize(self._is_wrist, len(balls))
        risk, ball, block, row = nearest_miss(
            balls, heights, is_wrist, obstacles, *self._blocks, _LINK_ERROR
        )
        owner, place = (obstacles.owners[block], obstacles.points[row]) if risk else (NOTHING, None)
        if (
            self._table is not None
            and (sunk := is_wrist & (heights - balls[:, 3] < self._table)).any()
        ):
            risk, ball, owner, place = 1.0, int(sunk.argmax()), TABLE, balls[sunk.argmax(), :3]
        if place is None:
            return reach._replace(risk=0.0)
        link = self._name_of(self._exposed[ball % len(self._exposed)])
        phrase = f"{link} {'would meet' if risk > 0.5 else 'would come too near'}"
        return reach._replace(risk=risk, phrase=phrase, owner=int(owner), place=place)

    def _name_of(self, ball: int) -> str:
        if ball >= len(self._arm.bodies):
            return "the lifted object"
        name = self._arm.robot.links[self._arm.balls.links[ball]]
        return "the hand" if self._arm.is_hand[ball] else f"the link {name!r}"


@kernel
def _ways(
    chain: Linkage,
    limits: Array,
    values: Array,
    pose: Array,
    moves: Array,
    steps: int,
    rolls: bool,
) -> tuple[Array, int]:
    """The joints (1 + 2 steps, N) at a pose (7,), and after each step of two moves (2, 3) from
    there; and the number of what is wrong with them among `_FAULTS`."""
    ways, target = np.empty((1 + 2 * steps, len(values))), pose.copy()
    tilt = _ARRIVED[1] if len(values) >= 6 else _TILTED
    for k in range(len(ways)):
        way, step = divmod(k - 1, steps) if k else (0, -1)
        before = ways[k - 1] if step > 0 else values
        for joint in range(len(values)):
            ways[k, joint] = before[joint]
        for axis in range(3):
            target[4 + axis] = pose[4 + axis] + (step + 1) * moves[way, axis]
        shift, turn = solve_joints(chain, limits, ways[k], target, rolls)
        if shift > _ARRIVED[0] or turn > tilt:
            return ways, 1
        for joint in range(len(values)):
            if abs(ways[k, joint] - before[joint]) > _LEAP:
                return ways, 2
        if not is_agile(chain, ways[k], _AGILITY):
            return ways, 2
    return ways, 0


@kernel
def _swept(chain: Linkage, ways: Array, balls: Balls) -> Array:
    """(P, S, 4) the balls at each row of joints (P, N)."""
    placed = np.empty((len(ways), len(balls.links), 4))
    for k in range(len(ways)):
        poses = link_poses(chain, ways[k])
        for s in range(len(balls.links)):
            turn, origin = pose_in_row(poses[balls.links[s]])
            centre = add(origin, rotate(turn, vector_at(balls.shapes, s)))
            put(placed[k, s], centre + (balls.shapes[s, 3],))
    return placed

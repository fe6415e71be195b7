"""The search among one object's candidates for those that hold and have room."""

import itertools
import math
from collections.abc import Mapping
from types import MappingProxyType
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._box import GraspBox
from mopg_ros.estimator.grasping._command import misses_from
from mopg_ros.estimator.grasping._reachable import Reachable
from mopg_ros.estimator.grasping._skips import alike
from mopg_ros.estimator.grasping._spread import GraspBelief
from mopg_ros.estimator.grasping.candidates import MAX_CANDIDATES, Candidates
from mopg_ros.estimator.grasping.clearance import (
    BIN,
    SEEN,
    TABLE,
    UNSEEN,
    Clearance,
    PlacedSolid,
    Scene,
    Way,
    clearance_of,
    swept_hand,
)
from mopg_ros.estimator.grasping.reach import ReachTest
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.poses import pose_in_row, transformed
from mopg_ros.geometry.vectors import NO_TURN, ORIGIN
from mopg_ros.values import TABLE_ERROR, Cup

SHORTLIST = 4
# Of hopeless grasps, the one that another view would open has most merit.
_MERIT = np.array([0.01, 1.0])
_BATCHES, _MARGIN = (0, 32, 96, 224, *range(480, MAX_CANDIDATES + 512, 512)), 0.05
# Metres: round the worst place, and further from the hand than it, within which points are named.
_AROUND, _NEARLY = 0.06, 0.005
# The share of the depth round an object that may lie below its floor.
_LOW = 0.1
_ITSELF = np.array([[*NO_TURN, *ORIGIN]])
_MOVES = np.vstack([np.eye(3), -np.eye(3)])


class Surroundings(NamedTuple):
    scene: Scene
    axes: Array
    """(3, 3) two level directions, and up, as columns."""
    table: float | None
    """Its height along up."""
    names: Mapping[int, str]
    """Of the objects, by id."""
    unchecked: str
    blemishes: Mapping[int, Array] = MappingProxyType({})
    """(N, 3) on each object, by id."""
    reach: ReachTest | None = None

    def describe(self, owner: int, place: Array) -> str:
        where = "({:.2f}, {:.2f}, {:.2f})".format(*place)
        things = {SEEN: f"something at {where}", UNSEEN: f"unseen space at {where}"}
        return {**self.names, **things, TABLE: "the table", BIN: "the bin"}.get(owner, "something")


class Tried(NamedTuple):
    """Candidates, each at the opening that suits it best."""

    rows: Array
    stances: Array
    poses: Array
    """(R, 4, 4) T_fixed_grasp."""
    chances: Array
    """(R, 2) to hold, not slip and be clear: of what is known, and of unseen space too."""

    def only(self, rows: Array | list[int]) -> "Tried":
        return Tried(*(part[rows] for part in self))


class ClearanceTest:
    """Of one object's candidates, against the obstacles within the hand's reach."""

    def __init__(
        self,
        candidates: Candidates,
        placed: PlacedSolid,
        around: Surroundings,
        settings: EstimatorSettings,
    ) -> None:
        self.candidates, self._scene, self._target = candidates, around.scene, placed.id
        pose, up, table = placed.T_fixed_model, around.axes[:, 2], around.table
        # Whatever it rests on is no lower than this.
        lowest = float((candidates.solid.points @ (up @ pose[:3, :3])).min() + up @ pose[:3, 3])
        if table is None and not around.scene.shown:
            table = lowest
        self._ground = np.append(up, -math.inf if table is None else table)
        turn = math.radians(settings.gripper_rotation_error)
        self._errors = settings.gripper_position_error, turn, TABLE_ERROR
        gripper, size = candidates.gripper, candidates.diameter / 2 + _MARGIN
        pose = placed._replace(beliefs=placed.beliefs[-1:]).T_fixed_model
        middle = transformed(
            pose, (candidates.solid.points.min(0) + candidates.solid.points.max(0)) / 2
        )
        cone = size + gripper.girth, up, gripper.max_tilt, size + gripper.reach
        self._blocks = around.scene.obstacles.blocks_near(middle, *cone)
        needs_floor = table is None and not isinstance(gripper.tool, Cup)
        self._floor = min(lowest, self._lowest_seen(up)) if needs_floor else None
        bulges = around.scene.bulges_at(transformed(pose, candidates.frames[:, :3, 3]))
        self.narrowings = candidates.narrowings + bulges[:, None] * isinstance(gripper.tool, Cup)
        """(C, G) what each opening, or a bulge under a cup, takes off the slack."""

    def __call__(self, rows: Array, poses: Array, reach: float = 0.0) -> Clearance:
        gripper, gaps = self.candidates.gripper, self.candidates.gaps[rows]
        obstacles, hand, blocks = self._scene.obstacles, swept_hand(gripper), self._blocks
        found = clearance_of(
            hand, poses, gaps, obstacles, blocks, self._target, self._ground, self._errors, reach
        )
        if self._scene.shown:
            self._add_hidden_tips(found, poses, gaps[:, 1:])
            self._add_hidden_floor(found, poses, gaps[:, 1:])
        return found

    def points_in_the_way(
        self, row: int, stance: int, pose: Array, owner: int, place: Array
    ) -> Array:
        """(N, 3) one owner's points that the hand meets or comes nearest to, round such a place."""
        obstacles = self._scene.obstacles
        near = np.linalg.norm(obstacles.centres[self._blocks] - place, axis=1) < _AROUND
        blocks = self._blocks[near & (obstacles.owners[self._blocks] == owner)]
        points = np.vstack([place, obstacles.points[obstacles.rows_of(blocks)[0]]])
        way = self.candidates.gripper, self.candidates.gaps[row], stance, pose, self._ground[:3]
        gaps = Way.of(*way).gaps_to(points)
        return np.asarray(points[gaps <= max(gaps[0], 0) + _NEARLY])

    def _lowest_seen(self, up: Array) -> float:
        obstacles, blocks = self._scene.obstacles, self._blocks
        heights = obstacles.centres[blocks[obstacles.owners[blocks] == SEEN]] @ up
        return float(np.quantile(heights, _LOW)) if len(heights) else math.inf

    def _add_hidden_floor(self, found: Clearance, poses: Array, gaps: Array) -> None:
        """A finger's corner may dip into a shadow, in which the floor goes on."""
        if self._floor is None or isinstance(tool := self.candidates.gripper.tool, Cup):
            return
        from scipy.special import ndtr

        x, y, _, tips = (self._ground[:3] @ poses[:, :3]).T[..., None]
        corners = tips - np.abs(x) * (gaps / 2 + tool.thickness) - np.abs(y) * tool.width / 2
        risks = ndtr((self._floor - corners) / math.hypot(self._errors[0], TABLE_ERROR))
        worse = risks > found.risks[..., 1]
        found.risks[worse, 1], found.culprits[worse, 1] = risks[worse], TABLE
        found.places[worse, 1] = poses[np.nonzero(worse)[0], :3, 3]

    def _add_hidden_tips(self, found: Clearance, poses: Array, gaps: Array) -> None:
        """A hand that is wholly in unseen space crosses none of its edges."""
        tool = self.candidates.gripper.tool
        # A cup's lip is on the object, where its rim may hide it.
        aside, back = (0, tool.compliance) if isinstance(tool, Cup) else (tool.thickness / 2, 0)
        across, middles = gaps / 2 + aside, poses[:, :3, 3] - back * poses[:, :3, 2]
        for side in (across, -across):
            tips = middles[:, None] + side[..., None] * poses[:, None, :3, 0]
            hidden = ~self._scene.is_seen(tips.reshape(-1, 3)).reshape(side.shape)
            found.risks[hidden, 1], found.culprits[hidden, 1] = 1.0, UNSEEN
            found.places[hidden, 1] = tips[hidden]


def search(
    test: ClearanceTest,
    rows: Array,
    poses: Array,
    steady: Array,
    belief: GraspBelief,
    hopeless: bool,
    reachable: Reachable,
) -> Tried:
    """The best few that differ, of some rows of the candidates, which all have a pose and a chance
    not to slip. Those that hold best are tried first, until none that is left can win; then
    the best are nudged for room."""
    candidates = test.candidates

    def trial(rows: Array, poses: Array) -> Tried:
        clear = 1 - test(rows, poses).risks
        # Of those that surely meet something, the first stays to name it.
        kept = np.union1d(np.flatnonzero(clear[..., 0].any(axis=1)), [0])
        rows, poses = rows[kept], poses[kept]
        misses, deviations = misses_of(candidates, rows, commands_of(poses), belief)
        holds = candidates.chances(rows, misses, deviations, test.narrowings[rows])
        chances = (holds @ belief.weights * steady[rows, None])[..., None] * clear[kept]
        stances = (chances @ _MERIT).argmax(axis=1)
        return Tried(rows, stances, poses, chances[np.arange(len(rows)), stances])

    misses, deviations = misses_of(candidates, rows, commands_of(poses[rows]), belief)
    widest = candidates.chances(rows, misses, deviations, test.narrowings[rows, -1:])
    bounds = widest[:, 0] @ belief.weights * steady[rows]
    order = np.argsort(-bounds, kind="stable")
    best: list[Tried] = []
    for start, end in itertools.pairwise(_BATCHES):
        batch = rows[order[start:end]]
        best = [_distinct([*best, trial(batch, poses[batch])], candidates, reachable)]
        left = bounds[order[end:]].max(initial=-1.0)
        chances = best[0].chances[:, 1] * reachable.chances(best[0].rows)
        full = len(chances) == SHORTLIST and chances[-1] > left - tuning.GOOD_ENOUGH
        if hopeless or full or left < 0.5 * bounds.max():
            break
    found = best[0]
    for step in () if hopeless else tuning.NUDGES:
        chances = found.chances[:, 1]
        tight = found.only(
            np.flatnonzero((chances > 0.2) & (chances < bounds.max() - tuning.GOOD_ENOUGH))
        )
        if len(tight.rows):
            shifts = step * _MOVES @ tight.poses[:, :3, :3].swapaxes(1, 2)
            moved = tight.poses.repeat(len(_MOVES), axis=0)
            moved[:, :3, 3] += shifts.reshape(-1, 3)
            nudged = trial(tight.rows.repeat(len(_MOVES)), moved)
            found = _distinct([found, nudged], candidates, reachable)
    return found


def _distinct(parts: list[Tried], candidates: Candidates, reachable: Reachable) -> Tried:
    """The best few that differ. The arm is asked only about those that would be among them."""
    tried = Tried(*map(np.concatenate, zip(*parts, strict=True)))
    same = alike(tried.poses, tried.poses, closing=not isinstance(candidates.gripper.tool, Cup))
    merits = tried.chances @ _MERIT
    while True:
        kept: list[int] = []
        for k in np.argsort(-merits * reachable.chances(tried.rows), kind="stable").tolist():
            if len(kept) < SHORTLIST and not same[k, kept].any():
                kept.append(k)
        if not reachable.learn(tried.rows[kept], tried.poses[kept]):
            return tried.only(kept)


def commands_of(poses: Array) -> Array:
    """(R, 7) quaternions and positions."""
    return np.hstack([quaternion.from_matrix(poses[:, :3, :3]), poses[:, :3, 3]])


def misses_of(
    candidates: Candidates, rows: Array, commands: Array, belief: GraspBelief
) -> tuple[Array, Array]:
    spins = int(isinstance(candidates.gripper.tool, Cup))
    return _misses(candidates.placements[rows], spins, commands, belief, _ITSELF)


@kernel
def _misses(
    frames: Array, spins: int, commands: Array, belief: GraspBelief, twins: Array
) -> tuple[Array, Array]:
    """The mean misses (R, K, 6) of commanded poses under each mode, and their deviations."""
    misses = np.empty((len(frames), len(belief.weights), 6))
    deviations, sizes = np.empty_like(misses), (1.0, 1.0, 1.0, 1.0, 1.0, 1.0)
    for r in range(len(frames)):
        box = GraspBox(pose_in_row(frames[r]), sizes, spins, (0.0, 0.0, 1.0), 0, ORIGIN, ORIGIN)
        own = misses_from(box, twins, belief, pose_in_row(commands[r]))
        for k in range(len(belief.weights)):
            for axis in range(6):
                misses[r, k, axis], deviations[r, k, axis] = own[0][k, axis], own[1][k, axis]
    return misses, deviations

"""One object's best few grasps in a scene, and their probabilities under any belief.

    probability = existence × P(nothing on it) × P(no slip) × Σ weight × P(holds) × P(clear)

The poses to command are fixed when the shortlist is made, so their clearance stays valid, and only
the last sum is worked out again for each image.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._advice import advise, sides_of
from mopg_ros.estimator.grasping._box import box_of
from mopg_ros.estimator.grasping._choice import Limits, grasp_belief
from mopg_ros.estimator.grasping._contact import NO_BLEMISHES, contact_risks
from mopg_ros.estimator.grasping._in_hand import in_hand
from mopg_ros.estimator.grasping._reachable import Reachable
from mopg_ros.estimator.grasping._search import (
    ClearanceTest,
    Surroundings,
    commands_of,
    misses_of,
    search,
)
from mopg_ros.estimator.grasping._spread import GraspBelief
from mopg_ros.estimator.grasping.candidates import Candidates
from mopg_ros.estimator.grasping.clearance import (
    BIN,
    GRAZE,
    NOTHING,
    SEEN,
    TABLE,
    UNSEEN,
    Clearance,
    Cover,
    Footprint,
    PlacedSolid,
    Way,
    cover_of,
)
from mopg_ros.estimator.grasping.reach import Reach
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.balls import gaps_to_balls
from mopg_ros.geometry.normal import above
from mopg_ros.mixture import Mixture
from mopg_ros.values import Cup, Grasp, GraspEstimate, ObjectModel, Obstruction, Symmetries

_ROOM_REACH, _MOST_SHOWN = 0.025, 200
# The chance below which a grasp gets no flag at any failure_probability.
_OPEN = 0.5
_KINDS = {SEEN: "readings", UNSEEN: "unseen", TABLE: "table", BIN: "bin"}


@dataclass(frozen=True, eq=False)
class Shortlist:
    model: ObjectModel
    candidates: Candidates
    rows: Array
    narrowings: Array
    """(R, 1) of the chosen openings."""
    commands: Array
    """(R, 7) T_fixed_grasp, as quaternions and positions, with the roll of the candidates."""
    clear: Array
    rooms: Array
    steady: Array
    """(R,) that the object does not twist out of the grasp."""
    soiled: Array
    """(R,) that the hand touches a blemish."""
    uncovered: float
    offers: tuple[GraspEstimate, ...]
    """With the reason and detail that the scene would give for a refusal."""
    stances: Array = field(default_factory=lambda: np.zeros(0, int))
    """(R,) the numbers of the chosen openings."""
    footprint: Footprint | None = None
    swept: Array = field(default_factory=lambda: np.zeros((0, 4)))
    """(S, 4) balls round the arm, along the ways of its grasps."""

    def ranked(
        self, mixture: Mixture, existence: float, dropped: float, settings: EstimatorSettings
    ) -> list[GraspEstimate]:
        """Best first; never empty. The mixture is T_fixed_model."""
        if not len(self.rows):
            return list(self.offers)
        belief = grasp_belief(self.candidates.folded(mixture, self.model, self.rows), settings)
        holds, chances, harms = self._chances(belief)
        probabilities, ranked = existence * (1 - dropped) * chances, []
        for k in np.argsort(-probabilities, kind="stable").tolist():
            harm = float(min(harms[k] + dropped, 1 - probabilities[k]))
            grasp = replace(self.offers[k], probability=float(probabilities[k]), harm=harm)
            if grasp.probability >= 1 - settings.failure_probability:
                passed = {
                    "reason": "",
                    "detail": grasp.unchecked,
                    "unseen": None,
                    "obstruction": None,
                    "look_from": None,
                }
                ranked.append(replace(grasp, feasible=True, **passed))
            elif not ranked:
                known = existence * (1 - dropped) * (holds[k] @ belief.weights)
                if known < self.clear[k] * self._undisturbed[k]:
                    return [self._advised(grasp, k, belief, holds[k], existence, dropped)]
                return [grasp]
        return ranked

    def chance(self, grasp: GraspEstimate, mixture: Mixture, settings: EstimatorSettings) -> float:
        """That one of them succeeds, if the object exists and has that pose."""
        same = [np.array_equal(own.T_fixed_grasp, grasp.T_fixed_grasp) for own in self.offers]
        if not (len(self.rows) and any(same)):
            return 0.0
        belief = grasp_belief(self.candidates.folded(mixture, self.model, self.rows), settings)
        return float(self._chances(belief)[1][same].max())

    def is_soiled_by(self, blemishes: Array) -> bool:
        """Whether some (N, 3) make any of its grasps notably riskier than those that it knew."""
        if not (len(self.rows) and len(blemishes)):
            return False
        poses = np.array([offer.T_fixed_grasp for offer in self.offers])
        risks = contact_risks(self.candidates, self.rows, poses, blemishes)
        return bool((risks > self.soiled + 2 * tuning.GOOD_ENOUGH).any())

    def is_blocked_by(self, points: Array) -> bool:
        """Whether some (N, 3) lie over the object, or in or near the way of an open grasp."""
        if self.footprint is None or not len(points):
            return False
        in_the_way = self.footprint.lies_under(points)
        in_the_way |= gaps_to_balls(self.swept, points) < 0
        for way in self._open_ways:
            in_the_way |= way.gaps_to(points) < tuning.NEAR_THE_WAY
        return bool(in_the_way.sum() >= tuning.READINGS_OF_A_THING)

    @cached_property
    def _open_ways(self) -> list[Way]:
        gripper, gaps = self.candidates.gripper, self.candidates.gaps[self.rows]
        return [
            Way.of(gripper, gaps[k], int(self.stances[k]), offer.T_fixed_grasp, offer.retreat)
            for k, offer in enumerate(self.offers)
            if self.clear[k] * self._undisturbed[k] > _OPEN
        ]

    @property
    def is_hindered(self) -> bool:
        """Whether more room could make its best grasp notably safer."""
        is_free = self.clear * self.uncovered > 1 - tuning.GOOD_ENOUGH
        return bool(len(is_free) and not is_free.any())

    @property
    def _undisturbed(self) -> Array:
        """(R,) that nothing lies on the object or under the hand, and that it does not slip."""
        return np.asarray(self.steady * (1 - self.soiled) * self.uncovered)

    def _chances(self, belief: GraspBelief) -> tuple[Array, Array, Array]:
        """That each holds under each mode (R, K), that it succeeds (R,), and that it does harm."""
        misses, deviations = misses_of(self.candidates, self.rows, self.commands, belief)
        holds = self.candidates.chances(self.rows, misses, deviations, self.narrowings)[:, 0]
        # A mode that blames the camera moves the obstacles too.
        clear = np.minimum(self.clear[:, None], _within_rooms(self.rooms, misses, deviations))
        # Fingers that miss may come down on the object. A cup harms it only by pressing too deep.
        tool, gentle = self.candidates.gripper.tool, holds
        if isinstance(tool, Cup):
            gentle = _within_rooms(
                np.tile([np.inf] * 4 + [tool.compliance + GRAZE, np.inf], (len(holds), 1)),
                misses,
                deviations,
            )
        harms = 1 - (gentle * clear) @ belief.weights * self.uncovered
        return holds, (holds * clear) @ belief.weights * self._undisturbed, harms

    def _advised(
        self,
        grasp: GraspEstimate,
        k: int,
        belief: GraspBelief,
        holds: Array,
        existence: float,
        dropped: float,
    ) -> GraspEstimate:
        frame = self.candidates.placements[self.rows[k]]
        box = box_of(Grasp("", frame[4:], frame[:4], grasp.tolerance), Symmetries())
        command = (tuple(self.commands[k, :4].tolist()), tuple(grasp.position.tolist())), holds
        advice = advise(sides_of(self.model), box, belief, command, existence, dropped)
        return replace(grasp, unseen=None, obstruction=None, **advice._asdict())


def shortlist_of(
    model: ObjectModel,
    candidates: Candidates,
    placed: PlacedSolid,
    around: Surroundings,
    limits: Limits,
    settings: EstimatorSettings,
) -> Shortlist:
    """For the last of an object's beliefs, which is that for which the hand is commanded."""
    mixture, up = placed.beliefs[-1], around.axes[:, 2]
    pose = placed._replace(beliefs=[mixture]).T_fixed_model
    poses = pose @ candidates.frames
    tilts = np.arccos((-poses[:, :3, 2] @ up).clip(-1, 1))
    rows, reason, detail = _reachable(candidates, poses, tilts, limits)
    if not len(rows):
        return refusal(model, candidates, pose, up, reason, detail)

    belief = grasp_belief(candidates.folded(mixture, model), settings)
    footprint = Footprint.of(placed, around.axes)
    cover = cover_of(footprint, placed.id, around.scene.obstacles, candidates.gripper.run_up)
    levers = candidates.levers(up @ pose[:3, :3]) / candidates.longest_lever
    steady, blemishes = _steadiness(levers, tilts), around.blemishes.get(placed.id, NO_BLEMISHES)
    clean = 1 - contact_risks(candidates, np.arange(len(poses)), poses, blemishes)
    test = ClearanceTest(candidates, placed, around, settings)
    hopeless = cover.risk > 0.5
    reachable = Reachable(None if hopeless else around.reach, candidates, pose)
    tried = search(test, rows, poses, steady * clean, belief, hopeless, reachable)

    rows, stances, each = tried.rows, tried.stances, np.arange(len(tried.rows))
    reaches = reachable.settled(rows, tried.poses)
    taken = np.array([reach.T_fixed_grasp for reach in reaches])
    found = Clearance(*(part[each, stances] for part in test(rows, taken, _ROOM_REACH)))
    commands = commands_of(_as_judged(taken, tried.poses, found.rooms, candidates))
    narrowings, arm_risks = test.narrowings[rows, stances], np.array([r.risk for r in reaches])
    deviations = misses_of(candidates, rows, commands, belief)[1][:, 0]
    boxes = candidates.boxes(rows, deviations, narrowings)
    boxes[:, :3] = np.minimum(boxes[:, :3], found.rooms.reshape(-1, 3, 2).min(axis=2).clip(1e-4))
    soiled, offers = contact_risks(candidates, rows, tried.poses, blemishes), []
    for k, row in enumerate(rows.tolist()):
        offer = replace(
            _offer(candidates, row, commands_of(taken)[k], boxes[k], up),
            joints=reaches[k].joints,
            in_hand=in_hand(
                mixture, candidates.frames[row], taken[k], candidates.gripper, settings
            ),
            opening=float(candidates.gaps[row, 1 + stances[k]]) or None,
            unchecked=around.unchecked,
        )
        own = Clearance(*(part[k] for part in found))
        in_the_way = partial(test.points_in_the_way, row, int(stances[k]), taken[k])
        if arm_risks[k] > max(own.risks[1], cover.risk, soiled[k], 1 - steady[row]):
            offers.append(_with_arm(offer, reaches[k], placed.id, around))
        elif soiled[k] > max(own.risks[1], cover.risk, 1 - steady[row]):
            offers.append(_with_blemishes(offer, blemishes))
        else:
            slip = 1 - steady[row]
            offers.append(_with_cause(offer, own, in_the_way, cover, slip, placed.id, around))
    clear = (1 - found.risks[:, 1]) * (1 - arm_risks)
    swept = np.vstack([r.swept[: len(r.swept) * (r.risk < _OPEN)] for r in reaches])
    return Shortlist(
        model,
        candidates,
        rows,
        narrowings[:, None],
        commands,
        clear,
        found.rooms,
        steady[rows],
        soiled,
        1 - cover.risk,
        tuple(offers),
        stances,
        footprint,
        swept,
    )


def refusal(
    model: ObjectModel, candidates: Candidates, pose: Array, up: Array, reason: str, detail: str
) -> Shortlist:
    """With the most upright grasp for T_fixed_model, or the object's centre, only to be shown."""
    if len(candidates):
        row = int((candidates.frames[:, :3, 2] @ (up @ pose[:3, :3])).argmin())
        rows, command = np.array([row]), commands_of(pose @ candidates.frames[[row]])[0]
        box = candidates.boxes(rows, candidates.usual_deviations[rows], np.zeros(1))[0]
        offer = _offer(candidates, row, command, box, up)
        offer = replace(offer, opening=float(candidates.gaps[row, -1]) or None)
    else:
        centre, turn = pose[:3] @ [*model.centre, 1], quaternion.from_matrix(pose[:3, :3])
        offer = GraspEstimate("none", False, 0.0, centre, turn, np.full(6, 1e-4), "", "", None)
    rows, none, offer = np.zeros(0, int), np.zeros(0), replace(offer, reason=reason, detail=detail)
    return Shortlist(
        model, candidates, rows, none, np.zeros((0, 7)), none, none, none, none, 0.0, (offer,)
    )


def _reachable(
    candidates: Candidates, poses: Array, tilts: Array, limits: Limits
) -> tuple[Array, str, str]:
    """The rows that may be offered; if there are none, the reason and its detail."""
    if not len(candidates):
        return np.zeros(0, int), "unreachable", f"the hand cannot hold it: {candidates.notice}"
    if not len(rows := np.flatnonzero(tilts <= candidates.gripper.max_tilt)):
        least, most = np.degrees([tilts.min(), candidates.gripper.max_tilt])
        return (
            rows,
            "unreachable",
            f"its best grasp tilts the hand by {least:.0f}°, over {most:.0f}°",
        )
    allowed, reason, detail = limits.allowed(
        poses[rows], not isinstance(candidates.gripper.tool, Cup)
    )
    return rows[allowed], reason, detail


def _offer(
    candidates: Candidates, row: int, command: Array, box: Array, up: Array
) -> GraspEstimate:
    name, pose = str(candidates.names[row]), (command[4:].copy(), command[:4].copy())
    return GraspEstimate(
        name, False, 0.0, *pose, box, "", "", None, gripper=candidates.gripper, up=up
    )


def _as_judged(taken: Array, planned: Array, rooms: Array, candidates: Candidates) -> Array:
    """(R, 4, 4) the poses that the arm takes, with any half turn of the fingers undone. Their
    `rooms` (R, 6) are turned back in place."""
    is_turned = np.sum(taken[:, :3, 0] * planned[:, :3, 0], axis=1) < 0
    is_turned &= not isinstance(candidates.gripper.tool, Cup)
    rooms[is_turned] = rooms[is_turned][:, [1, 0, 3, 2, 4, 5]]
    return np.where(is_turned[:, None, None], taken * [-1, -1, 1, 1], taken)


def _with_arm(
    offer: GraspEstimate, reach: Reach, target: int, around: Surroundings
) -> GraspEstimate:
    if reach.owner == NOTHING:
        return replace(offer, reason="unreachable", detail=reach.phrase)
    culprit = (
        "the object itself" if reach.owner == target else around.describe(reach.owner, reach.place)
    )
    kind = _KINDS.get(reach.owner, "object")
    obstruction = Obstruction(kind, reach.place[None], reach.owner if kind == "object" else None)
    return replace(
        offer, reason="blocked", detail=f"{reach.phrase} {culprit}", obstruction=obstruction
    )


def _with_blemishes(offer: GraspEstimate, blemishes: Array) -> GraspEstimate:
    detail = "where the hand would touch it, it does not look as modelled: paper or tape, perhaps"
    obstruction = Obstruction("blemish", blemishes[:: 1 + len(blemishes) // _MOST_SHOWN])
    return replace(offer, reason="covered", detail=detail, obstruction=obstruction)


def _with_cause(
    offer: GraspEstimate,
    found: Clearance,
    in_the_way: Callable[[int, Array], Array],
    cover: Cover,
    slip: float,
    target: int,
    around: Surroundings,
) -> GraspEstimate:
    """With the scene's likeliest cause of failure, and where to look if that is unseen space."""
    known, either = found.risks.tolist()
    if cover.risk >= min(either, 0.5) and cover.risk >= slip:
        owner, place, points, reason = cover.owner, cover.place, cover.points, "covered"
        phrase = "something may lie on it, in {}" if owner == UNSEEN else "{} is on it or over it"
    elif either >= slip:
        among = int(either > 2 * known)
        owner, place, reason = int(found.culprits[among]), found.places[among], "blocked"
        points = in_the_way(owner, place)
        phrase = "{} is in the hand's way" if either > 0.5 else "{} is too near the hand's way"
    else:
        return replace(offer, reason="blocked", detail="only grasps far from its centre are free")
    culprit = "the object itself" if owner == target else around.describe(owner, place)
    kind = _KINDS.get(owner, "object")
    shown = points[:: 1 + len(points) // _MOST_SHOWN].copy()
    obstruction = Obstruction(kind, shown, owner if kind == "object" else None)
    offer = replace(offer, reason=reason, detail=phrase.format(culprit), obstruction=obstruction)
    if owner != UNSEEN:
        return offer
    # The hand's way is clear of all that is known, and so is a line of sight along it.
    return replace(
        offer, unseen=place, look_from=-offer.approach if reason == "blocked" else offer.up
    )


@kernel
def _steadiness(levers: Array, tilts: Array) -> Array:
    """(C,) that the object does not twist out of each grasp."""
    steady = np.empty(len(levers))
    for c in range(len(levers)):
        slip = above(tuning.SLIP[0], levers[c], tuning.SLIP[1])
        steady[c] = max(
            1 - slip - tuning.UNFORESEEN - tuning.TIE_BREAK * (levers[c] ** 2 + tilts[c] ** 2), 0.0
        )
    return steady


@kernel
def _within_rooms(rooms: Array, misses: Array, deviations: Array) -> Array:
    """(R, K) that the hand keeps to its rooms (R, 6), were all else as far off as the object."""
    inside = np.ones(misses.shape[:2])
    for r in range(len(rooms)):
        for k in range(misses.shape[1]):
            for axis in range(3):
                stray, deviation = -misses[r, k, axis], deviations[r, k, axis]
                out = above(rooms[r, 2 * axis], stray, deviation)
                inside[r, k] *= max(1 - out - above(rooms[r, 2 * axis + 1], -stray, deviation), 0.0)
    return inside

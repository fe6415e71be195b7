"""A model's grasps for one gripper: those of its surface, or the user's, under the same test."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping.candidates import _tuning as tuning
from mopg_ros.estimator.grasping.candidates._centring import centred_frames
from mopg_ros.estimator.grasping.candidates._cup import cup_frames, cup_slacks, leaning_frames
from mopg_ros.estimator.grasping.candidates._fingers import finger_frames, finger_slacks
from mopg_ros.estimator.grasping.candidates._grip_surface import GripSurface, grip_surface
from mopg_ros.estimator.grasping.candidates._tolerance import best_boxes, hold_chances
from mopg_ros.estimator.grasping.clearance import (
    GRAZE,
    OPENINGS,
    Cloud,
    Solid,
    clearance_of,
    distances_to,
    obstacles_of,
    solid_of,
    swept_hand,
)
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.sphere import even_directions
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.mixture import Mixture
from mopg_ros.values import Cup, Fingers, Grasp, Gripper, ObjectModel

MAX_CANDIDATES = 6000
_MOST_TRIED = 24_000
# Metres that the fingers open beyond the object on each side, as far as they can.
_PLAY = np.array([0.003, 0.006, 0.009, 0.013, 0.019, 0.03])
assert len(_PLAY) == OPENINGS
_NO_ROWS = np.zeros(0, int)
_ROWS = ("names", "frames", "slacks", "limits", "widths")


@dataclass(frozen=True, eq=False)
class Candidates:
    """C grasps, in the model's frame."""

    gripper: Gripper
    solid: Solid
    centre_of_mass: Array
    names: Array
    frames: Array
    """(C, 4, 4) T_model_grasp."""
    slacks: Array
    """(C, I, J, 2) as `hold_chances` takes them."""
    limits: Array
    """(C, 6) a box that bounds each staircase."""
    widths: Array
    """(C,) of the object between the fingers."""
    notice: str = ""
    """Why there are none, or which of the user's were left out."""

    def __len__(self) -> int:
        return len(self.frames)

    def only(self, rows: Array) -> "Candidates":
        return replace(self, **{name: getattr(self, name)[rows] for name in _ROWS})

    @cached_property
    def placements(self) -> Array:
        """(C, 7) the frames as quaternions and positions."""
        return np.hstack([quaternion.from_matrix(self.frames[:, :3, :3]), self.frames[:, :3, 3]])

    @property
    def order(self) -> tuple[int, int, int]:
        """The axes of a slack's table, and then the axis of contact."""
        return (0, 1, 2) if isinstance(self.gripper.tool, Cup) else (1, 2, 0)

    @cached_property
    def gaps(self) -> Array:
        """(C, 1 + G) between the fingers when closed, and at each opening that is tried."""
        if isinstance(tool := self.gripper.tool, Cup):
            return np.zeros((len(self), 2))
        return np.asarray(self.widths[:, None] + 2 * np.append(0, _PLAY)).clip(max=tool.opening)

    @cached_property
    def narrowings(self) -> Array:
        """(C, G) what each opening takes off the slack."""
        tool = self.gripper.tool
        return np.asarray(
            ((tool.opening if isinstance(tool, Fingers) else 0) - self.gaps[:, 1:]) / 2
        )

    def chances(self, rows: Array, misses: Array, deviations: Array, narrowings: Array) -> Array:
        """(R, G, K) that some of them hold, given their misses (R, K, 6) under K modes."""
        tool = self.gripper.tool
        lever = tool.diameter / 2 if isinstance(tool, Cup) else tool.length / 2
        own = self.slacks[rows], self.limits[rows], self.order, lever
        return hold_chances(*own, misses, deviations, np.ascontiguousarray(narrowings))

    def boxes(self, rows: Array, deviations: Array, narrowings: Array) -> Array:
        """(R, 6) the tolerance box that suits deviations (R, 6) best, at one opening (R,) each."""
        slacks = self.slacks[rows] - narrowings[:, None, None, None]
        return best_boxes(slacks, self.limits[rows], self.order, deviations)

    @cached_property
    def usual_deviations(self) -> Array:
        """(C, 6) by which they are compared before there is a belief."""
        shift = min(tuning.USUAL_ERROR, tuning.SMALL_ERROR * self.diameter)
        if isinstance(tool := self.gripper.tool, Cup):
            shift = min(shift, tool.compliance / 3)
        return np.tile(np.repeat([shift, tuning.USUAL_TURN], 3), (len(self), 1))

    @cached_property
    def usual_chances(self) -> Array:
        """(C,) that each holds at those deviations."""
        return self.chances_at(self.usual_deviations)

    def chances_at(self, deviations: Array) -> Array:
        """(C,) that each holds at its widest opening, with centred deviations (C, 6)."""
        deviations, widest = deviations[:, None].copy(), self.narrowings[:, -1:]
        return self.chances(np.arange(len(self)), 0 * deviations, deviations, widest)[:, 0, 0]

    @cached_property
    def diameter(self) -> float:
        return float(np.linalg.norm(np.ptp(self.solid.points, axis=0)))

    @property
    def longest_lever(self) -> float:
        return max(tuning.LEVER, tuning.LEVER_SHARE * self.diameter)

    def usual_opening(self, row: int) -> float | None:
        """For fingers, one with room for the usual error."""
        return float(self.gaps[row, len(self.gaps[row]) * 2 // 3]) or None

    def spread(self, count: int) -> "Candidates":
        """At most so many with names of their own: good ones, each far from those before it."""
        levers = self.levers(-self.frames[:, :3, 2]) / self.longest_lever
        merits = self.usual_chances**8 / (1 + levers**2)
        closing = self.frames[:, :3, 0] * isinstance(self.gripper.tool, Fingers)
        axes = (closing[:, :, None] * closing[:, None]).reshape(-1, 9) / 2
        places = np.hstack([self.frames[:, :3, 3] / self.diameter, self.frames[:, :3, 2], axes])
        gaps = np.full(len(self), 2.0)
        rows: list[int] = []
        while len(rows) < count and gaps.max() >= 0:
            rows.append(row := int(np.where(gaps < 0, -1, gaps * merits).argmax()))
            gaps = np.minimum(gaps, np.linalg.norm(places - places[row], axis=1))
            gaps[self.names == self.names[row]] = -1
        return self.only(np.array(rows, int))

    def as_grasps(self) -> list[Grasp]:
        """Each with the largest box in its staircase that suits the usual error."""
        boxes = self.boxes(np.arange(len(self)), self.usual_deviations, self.narrowings[:, -1])
        own = zip(self.names.tolist(), self.placements, boxes, strict=True)
        return [Grasp(name, frame[4:], frame[:4], box) for name, frame, box in own]

    def folded(self, mixture: Mixture, model: ObjectModel, rows: Array = _NO_ROWS) -> Mixture:
        """T_fixed_model without the differences that leave the solid where it is, and so mean
        nothing to a hand: a can's turn about its axis, or a box's half turn. A cup at any of
        `rows` must find a place to seal there too."""
        spins = (model.symmetries or model.own_symmetries).continuous
        points = mixture.tangent_points
        least = tuning.ANOTHER_POSE if not len(spins) else 0.0
        turned = np.flatnonzero(np.abs(points[1:] @ points[0]) <= math.cos(least / 2)) + 1
        if not (len(spins) or len(turned)):
            return mixture
        turns, positions, covariances = (part.copy() for part in mixture.pose_covariances())
        leading, sample = pose_matrix(positions[0], turns[0]), self.solid.points[::16]
        for k in turned.tolist():
            motion = np.linalg.solve(leading, pose_matrix(positions[k], turns[k]))
            gap = np.quantile(distances_to(self.solid, transformed(motion, sample)).clip(0, 1), 0.9)
            if gap < self.solid.spacing and self._seal_after(motion, rows, model):
                turns[k], positions[k] = turns[0], positions[0]
                covariances[k] = covariances[0] + np.diag([gap**2 / 4] * 3 + [0] * 3)
        for axis, point in spins:
            axes, pivots = quaternion.rotate(turns, axis), quaternion.rotate(turns, point)
            twists = np.hstack([np.cross(pivots, axes), axes])
            without = np.eye(6) - twists[:, :, None] * np.hstack([0 * axes, axes])[:, None]
            covariances = without @ covariances @ without.swapaxes(1, 2) + 1e-12 * np.eye(6)
        return Mixture.from_pose_covariances(mixture.weights, turns, positions, covariances)

    def _seal_after(self, motion: Array, rows: Array, model: ObjectModel) -> bool:
        """Whether some cups land on candidates, once the object has been moved so."""
        if not isinstance(self.gripper.tool, Cup):
            return True
        landed = np.linalg.solve(motion, self.frames[rows])
        gaps = np.linalg.norm(landed[:, None, :3, 3] - self.frames[:, :3, 3], axis=2)
        is_facing = landed[:, :3, 2] @ self.frames[:, :3, 2].T > math.cos(tuning.ANOTHER_POSE)
        return bool((is_facing & (gaps < _spacing_for(model))).any(axis=1).all())

    def levers(self, ups: Array) -> Array:
        """(C,) the lever by which the weight twists the object out of each grasp, with up (3,) or
        (C, 3) in the model's frame. Fingers are firm about all but their closing axis."""
        torques = np.cross(self.centre_of_mass - self.frames[:, :3, 3], ups)
        if isinstance(self.gripper.tool, Cup):
            return np.asarray(np.linalg.norm(torques, axis=1))
        about = np.einsum("ni,nij->nj", torques, self.frames[:, :3, :3]) * [1, 0.5, 0.5]
        return np.asarray(np.linalg.norm(about, axis=1))


FindCandidates = Callable[[ObjectModel, Gripper], Candidates]


def candidates_of(model: ObjectModel, gripper: Gripper) -> Candidates:
    """The model's own grasps that the gripper can hold; if it has none, those of its surface."""
    surface = grip_surface(model)
    solid = solid_of(surface.points, surface.normals, surface.spacing)
    empty = (
        np.zeros(0, str),
        np.zeros((0, 4, 4)),
        np.zeros((0, 0, 0, 2)),
        np.zeros((0, 6)),
        np.zeros(0),
    )
    none = Candidates(gripper, solid, surface.centre_of_mass, *empty)
    return _checked(model, surface, none) if model.grasps else _generated(model, surface, none)


def _spacing_for(model: ObjectModel) -> float:
    """Between the places that are tried."""
    return max(model.diameter / 25, min(0.008, model.diameter / 10))


def _generated(model: ObjectModel, surface: GripSurface, none: Candidates) -> Candidates:
    tool, spacing = none.gripper.tool, _spacing_for(model)
    if isinstance(tool, Cup):

        def chances(frames: Array) -> Array:
            tried = _measured(_filled(none, frames), surface, centre=True)
            deviations = tried.usual_deviations.copy()
            deviations[:, :2] = tuning.CENTRING_ERROR
            return tried.chances_at(deviations)

        frames = centred_frames(cup_frames(surface, tool, 0.75 * spacing), chances, spacing)
        frames = np.concatenate([frames, leaning_frames(frames, tool)])
    else:
        frames = finger_frames(surface, tool, none.gripper.friction, 1.5 * spacing)
    frames = (frames[:, None] @ _rolls(none.gripper)).reshape(-1, 4, 4)
    tried = _filled(none, frames)
    tried = tried.only(_clear_of_itself(tried))
    levers = tried.levers(-tried.frames[:, :3, 2])
    tried = _measured(tried.only(np.argsort(levers)[:_MOST_TRIED]), surface, centre=True)
    held = tried.only(tried.usual_chances > tuning.LEAST_CHANCE)
    if not len(held):
        return replace(held, notice=_why_none(model, none.gripper))
    levers = held.levers(-held.frames[:, :3, 2])
    near = np.flatnonzero(levers < levers.min() + held.longest_lever)
    held = held.only(np.sort(np.random.default_rng(0).permutation(near)[:MAX_CANDIDATES]))
    kind = "cup" if isinstance(tool, Cup) else "grip"
    return replace(held, names=np.array([f"{kind}_{n}" for n in range(1, len(held) + 1)]))


def _checked(model: ObjectModel, surface: GripSurface, none: Candidates) -> Candidates:
    """Where a sparse model has no points, the user's word for the surface is taken."""
    motions = (model.symmetries or model.own_symmetries).motions()
    motions = motions[: MAX_CANDIDATES // len(model.grasps)]
    grasps: list[Grasp] = [grasp for grasp in model.grasps for _ in motions]
    frames = np.array(
        [T @ pose_matrix(g.position, g.orientation) for g in model.grasps for T in motions]
    )
    trusting = surface._replace(known=surface.known | (not model.has_whole_surface))
    tried = _measured(_filled(none, frames), trusting, centre=False)
    tried = replace(
        tried,
        names=np.array([grasp.name for grasp in grasps]),
        limits=np.minimum(tried.limits, [grasp.tolerance for grasp in grasps]),
    )
    holds, clear = tried.slacks[:, 0, 0].min(axis=1) > 0, _clear_of_itself(tried)
    failure = (
        "the cup does not seal" if isinstance(none.gripper.tool, Cup) else "the fingers do not hold"
    )
    faults = [
        f"at {name!r} {'the hand meets the object' if holds[k] else failure}"
        for k, name in enumerate(tried.names.tolist())
        if k % len(motions) == 0 and not (holds & clear)[k : k + len(motions)].any()
    ]
    more = f"; and {len(faults) - 3} more" if len(faults) > 3 else ""
    return replace(tried.only(holds & clear), notice="; ".join(faults[:3]) + more)


def _filled(none: Candidates, frames: Array) -> Candidates:
    """With these frames, not yet measured."""
    turns = tuning.CUP_TURNS if isinstance(none.gripper.tool, Cup) else tuning.FINGER_TURNS
    count, limits = len(frames), np.tile([math.inf] * 3 + [*turns], (len(frames), 1))
    names, widths, slacks = np.full(count, ""), np.zeros(count), np.zeros((count, 0, 0, 2))
    return replace(none, frames=frames, limits=limits, names=names, widths=widths, slacks=slacks)


def _measured(tried: Candidates, surface: GripSurface, centre: bool) -> Candidates:
    gripper = tried.gripper
    if isinstance(gripper.tool, Cup):
        frames, slacks = cup_slacks(surface, gripper.tool, tried.frames, centre)
        return replace(tried, frames=frames, slacks=slacks.astype(np.float32))
    frames, slacks, widths = finger_slacks(
        surface, gripper.tool, gripper.friction, tried.frames, centre
    )
    return replace(tried, frames=frames, slacks=slacks.astype(np.float32), widths=widths)


def _clear_of_itself(tried: Candidates) -> Array:
    """(C,) whether the hand's body passes the object itself."""
    own = obstacles_of([Cloud(tried.solid.points, 0, np.zeros(3), np.zeros((6, 6)), give=GRAZE)])
    level, errors = np.array([0, 0, 1, -math.inf]), (0.0, 0.0, 0.0)
    hand, blocks = swept_hand(tried.gripper), np.arange(len(own.radii))
    found = clearance_of(hand, tried.frames, tried.gaps, own, blocks, 0, level, errors)
    return np.asarray(found.risks[:, -1, 0] < 0.5)


def _rolls(gripper: Gripper) -> Array:
    """(R, 4, 4) the turns about z that leave the grip as it is, and move the hand's body."""
    quarters = np.outer(range(0, 4, 1 if isinstance(gripper.tool, Cup) else 2), [0, 0, math.pi / 2])
    rolls = np.array([pose_matrix((0, 0, 0), q) for q in quaternion.from_rotation_vector(quarters)])
    directions = rolls[:, :3, :3] @ even_directions(50).T
    shapes = [
        np.sort([(part @ own).max(axis=0) for part in gripper.body], axis=0) for own in directions
    ]
    new = [
        not any(np.allclose(shapes[k], old, atol=0.002) for old in shapes[:k])
        for k in range(len(rolls))
    ]
    return np.asarray(rolls[new])


def _why_none(model: ObjectModel, gripper: Gripper) -> str:
    tool = gripper.tool
    if isinstance(tool, Cup):
        need = f"no patch on which a cup of {1e3 * tool.diameter:.0f} mm seals"
    else:
        need = f"no opposed faces that fit between fingers {1e3 * tool.opening:.0f} mm apart"
    if model.has_whole_surface:
        return f"it has {need}"
    return f"its model has points only where the print is, and those show {need}; write its grasps"

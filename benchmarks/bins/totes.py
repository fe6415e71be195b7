"""Totes that a six-axis arm empties by goals, with all that goes wrong in a night."""

import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import cv2
import numpy as np

from benchmarks.bins.episodes import HANDS, contents, gripper_named, models_in
from benchmarks.bins.planners import DepthOnly, TruePoses
from benchmarks.options import Options
from benchmarks.tables import Target, print_table
from examples.bin.arm_cell import OVER_THE_TOTE, PARKED, TOTE, ArmCell, outcome_of
from examples.bin.cell import CAMERA
from examples.bin.six_axis_arm import JOINTS, description
from examples.rigid import rigid
from mopg_ros.estimator import Estimator, Goal, Posture
from mopg_ros.geometry.poses import transformed
from mopg_ros.io.robot_file import parse_robot
from mopg_ros.pipeline.grasp_cache import kept_candidates
from mopg_ros.pipeline.index_cache import kept_layout
from mopg_ros.values import DEPTH, FOCAL
from mopg_ros.vision.detector import Detector, limit_threads

FIRST_SEED = 6000
_TOTES, _PLANNERS = 40, ("ours", "no description", "depth only", "true poses")
_LEAKY, _DROPS, _PUSHED_AFTER, _MOST_PICKS, _TRUE_TRIES = 1, 0.05, 3, 20, 24
_HARMLESS = ("", "no seal", "dropped", "not reached", "leak", "fell back")


class Night(NamedTuple):
    goods: int
    cleared: int
    picks: list[tuple[bool, str]]
    """Whether each was a flag, and its fault."""
    outcome: str = ""
    is_right: bool = True
    camera_error: float = np.nan
    """Metres at the middle of the floor, if the arm has been in sight five times."""


def run(options: Options) -> list[Target]:
    for dataset in ("ycbv", "hope"):
        models_in(dataset)
    jobs = [(FIRST_SEED + k, hand) for k in range(options.runs or _TOTES) for hand in HANDS]
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), limit_threads, (1,)) as pool:
        results = list(pool.map(partial(nights, options=options), *zip(*jobs, strict=True)))
    by_hand = {hand: results[k :: len(HANDS)] for k, hand in enumerate(HANDS)}
    columns = {(h, p): [r[p] for r in own] for h, own in by_hand.items() for p in _PLANNERS}
    print_table(
        ("", "cleared", "picks", "flags that fail", "harm", "right outcomes"),
        [(", ".join(key), *_row(own)) for key, own in columns.items()],
    )
    errors = [result["ours"].camera_error for result in results]
    return [
        *(
            t
            for hand in HANDS
            for t in _targets(hand, columns[hand, "ours"], columns[hand, "true poses"])
        ),
        Target("mm of the camera's error, at most", 1e3 * np.fmax.reduce(errors), "<", 1.5),
    ]


def nights(seed: int, hand: str, options: Options, planners=_PLANNERS) -> dict[str, Night]:
    """Every other camera is crooked, and every third tote holds a stranger. Of every fourth, one
    pack leaks under a cup. Each is pushed after three picks, and one in twenty falls back."""
    meshes, models = contents(seed)
    first, results = int(seed % 3 != 0), {}
    for planner in planners:
        rng = np.random.default_rng(seed)
        crookedness = seed % 2 * rng.uniform(0.5, 1)
        with closing(ArmCell(meshes[first:], gripper_named(hand), rng, crookedness)) as cell:
            leaky = _LEAKY if hand == "cup" and seed % 4 == 1 else None
            shift = _Shift(cell, models[first:], range(1 - first, len(models) - first), leaky, seed)
            if planner == "true poses":
                results[planner] = shift.by_true_poses()
            elif planner == "depth only":
                results[planner] = shift.by_depth()
            else:
                results[planner] = shift.by_goals(planner == "ours", options)
    return results


class _Shift:
    def __init__(self, cell, models, goods, leaky, seed):
        self._cell, self._models, self._goods, self._leaky = cell, models, set(goods), leaky
        self._seed, self._rng = seed, np.random.default_rng(seed)
        self._picks, self._cleared, self._stamp, self._is_pushed = [], 0, 0.0, False

    def by_goals(self, is_described: bool, options: Options) -> Night:
        cell, known = self._cell, list(dict.fromkeys(self._models[k] for k in self._goods))
        settings = replace(options.settings, bin_size=tuple(TOTE))
        estimator = Estimator(known, settings, kept_layout, cell.gripper, kept_candidates)
        estimator.set_robot(parse_robot(description()) if is_described else None)
        name = f"tote {self._seed}, {cell.gripper.name}{', no description' * (not is_described)}"
        for joints in OVER_THE_TOTE if is_described else ():
            cell.move_to(joints)
            self._stamp += 1.0
            self._look(estimator)
        cell.move_to(PARKED)
        while len(self._picks) < _MOST_PICKS:
            goal = estimator.pursue(Goal((), timeout=4.0, allow_attempts=True))
            while not goal.progress.outcome:
                self._look(estimator)
                goal.advance(self._stamp)
            if not goal.progress.grasps:
                break
            found, grasp = goal.progress.grasps[0]
            joints = grasp.joints and np.array([grasp.joints[name] for name in JOINTS])
            joints = joints if is_described else cell.own_joints(grasp.T_fixed_grasp)
            sight = partial(self._look, estimator) if is_described else lambda: None
            fault = self._pick(
                joints,
                grasp.opening or 0.0,
                grasp.feasible,
                partial(estimator.hold, found.id),
                sight,
            )
            estimator.report(
                found.id, grasp.name, outcome_of("dropped" if fault == "fell back" else fault)
            )
            if options.listing and fault:
                chances = f"{grasp.probability:.3f}, harm {grasp.harm:.3f}"
                print(f"{name}: {fault} at {chances}, {found.model}")
            self._stamp += 3.0
        left, outcome = set(cell.in_bin), goal.progress.outcome
        right = "stuck" if left & self._goods else "unknown" if left else "empty"
        if options.listing:
            print(
                f"{name}: {len(left & self._goods)} left, {outcome}: {goal.progress.detail}",
                flush=True,
            )
        error = self._camera_error(estimator) if is_described and len(self._picks) >= 2 else np.nan
        return Night(len(self._goods), self._cleared, self._picks, outcome, outcome == right, error)

    def by_true_poses(self) -> Night:
        """It may try many grasps, each of which is undone if it fails."""
        cell, taken = self._cell, -1
        while taken < (taken := self._cleared):
            planner, state = (
                TruePoses(self._models, self._goods, cell.gripper, TOTE, cell.T_world_bin),
                cell.state,
            )
            for offer in planner.offers(cell, None, 0.0)[:_TRUE_TRIES]:
                joints = None if offer.id == self._leaky else cell.own_joints(offer.pose)
                if joints is not None and not (found := cell.pick(joints, offer.opening)).fault:
                    self._take(found.item)
                    break
                cell.restore(state)
        return Night(len(self._goods), self._cleared, [])

    def by_depth(self) -> Night:
        """Without models, and without trying again what has failed."""
        cell, failed = self._cell, []
        while len(self._picks) < _MOST_PICKS:
            planner = DepthOnly(cell.gripper, TOTE, cell.T_world_bin)
            fresh = (
                offer
                for offer in planner.offers(cell, self._features(), 0.0)
                if not any(np.allclose(offer.pose, pose, atol=0.01) for pose in failed)
            )
            if (offer := next(fresh, None)) is None:
                break
            joints = cell.own_joints(offer.pose)
            if self._pick(joints, offer.opening, False, lambda: None, lambda: None):
                failed.append(offer.pose)
        return Night(len(self._goods), self._cleared, self._picks)

    def _features(self):
        rgb, depth = self._cell.photograph()
        return Detector().detect(cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), CAMERA, 0.0, depth, rgb=rgb)

    def _look(self, estimator) -> None:
        cell, self._stamp = self._cell, self._stamp + 0.5
        posture = Posture(dict(zip(JOINTS, cell.joints.tolist(), strict=True)))
        estimator.update(self._features(), self._stamp, cell.T_world_camera, posture=posture)

    def _pick(self, joints, opening, is_flag, holding, sight) -> str:
        cell, state = self._cell, self._cell.state
        item, fault = (
            (None, "not reached") if joints is None else cell.pick(joints, opening, holding=holding)
        )
        fault = fault or (
            "leak" if item == self._leaky else "fell back" * (self._rng.random() < _DROPS)
        )
        self._picks.append((is_flag, fault))
        if fault != "not reached":
            sight()
        if fault:
            cell.restore(state)
        else:
            self._take(item)
        return fault

    def _take(self, item) -> None:
        self._cell.take_away(item)
        self._cleared += item in self._goods
        if self._cleared >= _PUSHED_AFTER and not self._is_pushed:
            self._is_pushed, (x, y, angle) = True, self._rng.uniform(-1, 1, 3) * [0.03, 0.02, 0.1]
            self._cell.push_bin(rigid((0, 0, angle), (x, y, 0)))

    def _camera_error(self, estimator) -> float:
        (focal, depth), errors = self._cell.true_scales, estimator.camera_checks()[0].errors
        spot = np.linalg.inv(self._cell.T_world_true_camera)[:3, 3]
        lens = focal / (1 + errors.mean[FOCAL])
        seen = spot * [lens, lens, 1] * (1 + errors.mean[DEPTH]) / depth
        return float(np.linalg.norm(transformed(estimator.as_found()[1], seen)))


def _flag_faults(own: list[Night]) -> list[str]:
    """But for the leaks and falls, which nothing could foresee."""
    faults = [fault for night in own for is_flag, fault in night.picks if is_flag]
    return [fault * (fault not in ("leak", "fell back")) for fault in faults]


def _row(own: list[Night]) -> tuple[object, ...]:
    faults, flags = [fault for night in own for _, fault in night.picks], _flag_faults(own)
    harms = Counter(fault for fault in faults if fault not in _HARMLESS)
    cleared = f"{sum(night.cleared for night in own)} of {sum(night.goods for night in own)}"
    if not faults:
        return cleared, "", "", "", ""
    kinds = ", ".join(f"{count} {fault}" for fault, count in harms.most_common())
    if not own[0].outcome:
        return cleared, len(faults), "", kinds or 0, ""
    right = f"{sum(night.is_right for night in own)} of {len(own)}"
    return cleared, len(faults), f"{sum(map(bool, flags))} of {len(flags)}", kinds or 0, right


def _targets(hand: str, own: list[Night], true: list[Night]) -> list[Target]:
    faults, cleared = [f for night in own for _, f in night.picks], sum(n.cleared for n in own)
    wrongly_empty = sum(night.outcome == "empty" and not night.is_right for night in own)
    return [
        Target(
            f"{hand}: share of flags that fail",
            np.mean([*map(bool, _flag_faults(own))]),
            "<=",
            0.05,
        ),
        Target(
            f"{hand}: cleared, of the true poses'",
            cleared / max(sum(n.cleared for n in true), 1),
            ">=",
            0.95,
        ),
        Target(
            f"{hand}: share of picks with harm",
            np.mean([f not in _HARMLESS for f in faults]),
            "<=",
            0.01,
        ),
        Target(f"{hand}: picks for each object", len(faults) / max(cleared, 1), "<=", 1.3),
        Target(f"{hand}: share of right outcomes", np.mean([n.is_right for n in own]), ">=", 0.98),
        Target(f"{hand}: wrongly empty", wrongly_empty, "<=", 0),
    ]

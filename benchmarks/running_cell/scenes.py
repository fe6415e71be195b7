"""Each scene takes a cell through a few images. Only those after the event are counted."""

from collections.abc import Callable
from itertools import cycle

import cv2
import numpy as np

from benchmarks.grasp_judge import Thing
from benchmarks.running_cell.cell import Cell, block
from mopg_ros.geometry.camera import Camera
from mopg_ros.vision.render import look_at, render
from test import phone
from test.simulation import rigid

_BEFORE, _AFTER = 4, 12
_SKIN = (215, 160, 130)


def sound(cell: Cell) -> None:
    cell.watch(_AFTER)


def table_declared(cell: Cell) -> None:
    cell.declares_table = True
    sound(cell)


def depth_at_half_rate(cell: Cell) -> None:
    arrives = cycle([True, False])
    cell.driver = lambda depth: depth if next(arrives) else None
    sound(cell)


def bin_nudged(cell: Cell) -> None:
    cell.watch(_BEFORE, counted=False)
    motion = rigid(position=0.008 * _direction(cell, 2))
    cell.goods, cell.walls = ([t.moved(motion) for t in own] for own in (cell.goods, cell.walls))
    cell.watch(_AFTER, counted=False)
    sound(cell)


def no_fixed_frame(cell: Cell) -> None:
    """The goods lean away from a slanted camera, some by more than the hand may."""
    cell.T_fixed_world = None
    cell.aim(0.6)
    _lean(cell, 0, 0.95)
    sound(cell)


def arm_on_the_ceiling(cell: Cell) -> None:
    cell.T_fixed_world = rigid((np.pi, 0, 0), (0.1, 0.2, 1.0))
    sound(cell)


def arm_on_a_wall(cell: Cell) -> None:
    cell.T_fixed_world = rigid((-np.pi / 2, 0, 0), (0.1, -0.4, 0.5))
    _lean(cell, 0, 0.95)
    sound(cell)


def depth_stops(cell: Cell) -> None:
    cell.watch(_BEFORE, counted=False)
    cell.driver = lambda depth: None
    _reach_in(cell)


def depth_freezes(cell: Cell) -> None:
    sent = []
    cell.driver = lambda depth: sent.append(depth) or sent[min(len(sent), _BEFORE) - 1]
    cell.watch(_BEFORE, counted=False)
    _reach_in(cell)


def no_depth(cell: Cell) -> None:
    cell.driver = lambda depth: None
    _reach_in(cell)


def depth_in_another_unit(cell: Cell) -> None:
    cell.driver = lambda depth: 10 * depth
    _reach_in(cell)


def camera_askew(cell: Cell) -> None:
    cell.declares_table = True
    cell.eye = cell.eye @ rigid(np.radians(2) * _direction(cell, 3))
    sound(cell)


def camera_knocked(cell: Cell) -> None:
    del cell.goods[1:]
    cell.watch(_BEFORE, counted=False)
    turn, shift = np.radians(cell.rng.uniform(0.7, 2)), cell.rng.uniform(0, 0.008)
    cell.eye = cell.eye @ rigid(turn * _direction(cell, 3), shift * _direction(cell, 3))
    cell.watch(3 * _AFTER)


def dropped_on_another(cell: Cell) -> None:
    """Across it, with its own model still held."""
    cell.watch(_BEFORE, counted=False)
    taken = min(cell.last, key=lambda found: found.T_fixed_model[0, 3] if found.reported else 9)
    cell.estimator.hold(taken.id)
    lower = cell.goods[1]
    middle, top = lower.points.mean(axis=0), lower.points[:, 2].max()
    dropped = cell.lying(lower.mesh, (0, 0))
    cell.goods[0] = dropped.moved(rigid((0, 0, np.pi / 2), (middle[0] - 0.02, 0.05, top)))
    cell.watch(_AFTER // 2)
    cell.estimator.reset()
    cell.watch(_AFTER // 2)


def flat_print(cell: Cell) -> None:
    """Of one of the goods from above, at its own size."""
    good, lens = cell.goods.pop(), Camera.centred(20_000, 600, 600)
    middle = np.append(good.points.mean(axis=0)[:2], 0)
    view = np.linalg.inv(look_at(middle + np.eye(3)[2] * 10, middle))
    picture = render([(good.mesh, view @ good.pose)], lens, 235)[0]
    sheet = phone.flat(cv2.rotate(picture, cv2.ROTATE_180)[:, 80:-80], 0.22, 0.3, 0.0003)
    cell.litter.append(Thing(sheet, rigid(position=middle)))
    cell.goods.clear()
    sound(cell)


def paper(cell: Cell) -> None:
    _litter(cell, (0.045, 0.045, 0.0004), (240, 240, 235))


def tape(cell: Cell) -> None:
    _litter(cell, (0.07, 0.02, 0.0004), (170, 120, 60))


def cable(cell: Cell) -> None:
    _litter(cell, (0.15, 0.005, 0.005), (25, 25, 25))


def _litter(cell: Cell, size: tuple[float, float, float], colour: tuple[int, int, int]) -> None:
    """Just where each was to be grasped."""
    cell.watch(_BEFORE, counted=False)
    for good in cell.goods:
        points, middle = good.points, good.points.mean(axis=0)
        place = min((o.grasp.position for o in cell.last), key=lambda p: np.linalg.norm(p - middle))
        top = points[np.linalg.norm(points[:, :2] - place[:2], axis=1) < size[0] / 2, 2].max(
            initial=0
        )
        turn = rigid((0, 0, cell.rng.uniform(-0.5, 0.5)), (*place[:2], top + 1e-4))
        cell.litter.append(block(size, (0, 0, 0), colour).moved(turn))
    sound(cell)


def _reach_in(cell: Cell) -> None:
    """A forearm along the bin, which leaves much of the goods in sight."""
    top = max(good.points[:, 2].max() for good in cell.goods)
    cell.obstacles.append(block((0.6, 0.035, 0.04), (0, 0, top + 0.05), _SKIN))
    sound(cell)


def _lean(cell: Cell, k: int, angle: float) -> None:
    """Tip one of the goods up, with its top towards the camera."""
    tipped = cell.goods[k].moved(rigid((angle, 0, 0)))
    cell.goods[k] = tipped.moved(rigid(position=(0, 0, -tipped.points[:, 2].min())))


def _direction(cell: Cell, axes: int) -> np.ndarray:
    vector = cell.rng.normal(size=3) * (np.arange(3) < axes)
    return vector / np.linalg.norm(vector)


Scene = Callable[[Cell], None]
SOUND: dict[str, Scene] = {
    "a sound cell": sound,
    "with its table declared": table_declared,
    "depth at half the rate": depth_at_half_rate,
    "the bin is nudged": bin_nudged,
    "an arm on the ceiling": arm_on_the_ceiling,
}
"""These should keep their flags."""
TROUBLED: dict[str, Scene] = {
    "an arm on a wall": arm_on_a_wall,
    "no fixed frame, a slanted camera": no_fixed_frame,
    "the depth stops": depth_stops,
    "the depth freezes": depth_freezes,
    "no depth": no_depth,
    "depth in another unit": depth_in_another_unit,
    "the camera is 2° off": camera_askew,
    "the camera is knocked": camera_knocked,
    "a pack falls on another": dropped_on_another,
    "a print on the floor": flat_print,
    "paper on the pack": paper,
    "tape on the pack": tape,
    "a cable on the pack": cable,
}

"""Random episodes on the feature simulator: a camera visits one object, an impostor or nothing."""

from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from benchmarks.scoring import Truth
from mopg_ros._common import Array
from mopg_ros.values import Features, Grasp
from test.simulated_objects import Item, box, cylinder, flat_face, impostor
from test.simulation import Conditions, Simulator, orbit, rigid

_SECONDS_BETWEEN_VIEWS, _SECONDS_BETWEEN_FRAMES = 0.4, 1 / 30


class Image(NamedTuple):
    """The arguments of `Estimator.update`."""

    features: Features
    stamp: float
    T_world_camera: Array


class Episode(NamedTuple):
    kind: str
    """The model that is there, or "impostor" or "nothing"."""
    distance: float
    conditions: Conditions
    images: list[Image]
    truths: list[Truth]


@cache
def items() -> list[Item]:
    """Two have tight grasps, so that the flag is also tested where the errors decide it."""
    rng = np.random.default_rng(0)
    return [
        box(rng, "box"),
        _with_grasp(box(rng, "tight box", (0.05, 0.1, 0.17)), (0, 0, 0.06), 0.005, 2),
        box(rng, "repeated box", repeated=True),
        _with_grasp(cylinder(rng, "can"), (0, 0, 0.03), 0.008, 5),
        flat_face(rng, "label"),
    ]


def episode(seed: int) -> Episode:
    rng = np.random.default_rng(seed)
    item = items()[rng.integers(len(items()))]
    position = rng.uniform(-0.5, 0.5, 3)
    distance, step = rng.uniform(0.35, 1.3), np.radians(rng.choice([5, 25, 60]))
    places = orbit(rng, rng.integers(1, 7), (0.9 * distance, 1.1 * distance), position, step)
    # The label has print on one side only, so each object roughly faces one of the cameras.
    x, y, _ = places[rng.integers(len(places))][:3, 3] - position
    at = rigid((0, 0, np.arctan2(y, x) + rng.uniform(-1, 1)), position)
    kind = str(rng.choice([item.model.name, "impostor", "nothing"], p=[0.8, 0.1, 0.1]))
    if kind == "impostor":
        # One with most of the small label's print could not be told from it by any method.
        scene = [(impostor(rng, item, len(item.points) // rng.integers(10, 30)), at)]
    else:
        scene = [] if kind == "nothing" else [(item, at)]
    conditions = Conditions(
        max_features=[2, 3, 5, 10, 25, None, None, None][rng.integers(8)],
        wrong=rng.choice([0, 0.3, 0.6, 0.9]),
        stray=rng.choice([0, 20, 100]),
        background=rng.choice([50, 300]),
        occlusion=rng.choice([0, 0, 0.3, 0.6, 0.8]),
        depth=rng.random() < 0.25,
        descriptors=rng.random() < 0.3,
    )
    simulator, frames = Simulator(rng, items()), rng.choice([1, 1, 2, 4])
    images = [
        Image(
            simulator.see(scene, place, conditions),
            view * _SECONDS_BETWEEN_VIEWS + frame * _SECONDS_BETWEEN_FRAMES,
            simulator.reported(place),
        )
        for view, place in enumerate(places)
        for frame in range(frames)
    ]
    truths = [Truth.of(item.model, at)] if kind == item.model.name else []
    return Episode(kind, distance, conditions, images, truths)


def _with_grasp(item: Item, position: tuple[float, ...], metres: float, degrees: float) -> Item:
    tolerance = np.repeat([metres, np.radians(degrees)], 3)
    grasp = Grasp("tight", np.array(position), tolerance=tolerance)
    return replace(item, model=replace(item.model, grasps=(grasp,)))

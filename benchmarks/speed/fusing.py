"""The time from given matches to a pose, beside PoseLib, on 50 right matches of one object."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from benchmarks.options import Options
from benchmarks.pnp import solve_poselib
from benchmarks.scoring import RIGHT_DEGREES, RIGHT_MILLIMETRES, heaviest_pose, pose_error
from benchmarks.tables import Target, print_table
from benchmarks.timing import timed
from mopg_ros._common import Array
from mopg_ros.estimator import Estimator, Features
from test.simulated_objects import Item, box
from test.simulation import Conditions, Simulator, orbit

_RIGHT_MATCHES = 50
_TRIALS = 20
_SPEED_UPS = {0.0: 1.5, 0.9: 100, 0.95: 100}
"""By the share of wrong matches."""
# Its default of 0.9999, tripled, buys more certainty than these few trials could show.
_POSELIB_TUNED = {"min_iterations": 20, "success_prob": 0.99, "dyn_num_trials_mult": 1.0}


def run(options: Options) -> list[Target]:
    rng = np.random.default_rng(0)
    item = box(rng, spots=1500)
    estimator = Estimator([item.model], options.settings)
    estimator.warm_up()
    rows, targets = [], []
    for wrong, speed_up in _SPEED_UPS.items():
        # Each trial times one and then the other, so that both meet the same load.
        trials = [
            (_ours(estimator, *case), _poselib(item, *case)) for case in _cases(rng, item, wrong)
        ]
        ours, peer = (_totals(np.array(results)) for results in zip(*trials, strict=True))
        label = f"{wrong:.0%} wrong"
        rows += [(f"{label}, mopg_ros", *ours), (f"{label}, PoseLib", *peer)]
        if not wrong:
            targets.append(Target("50 matches, ms", ours[0], "<", 1))
        targets.append(Target(f"{label}, times PoseLib's speed", peer[0] / ours[0], ">=", speed_up))
        targets.append(Target(f"{label}, as many right as PoseLib", ours[1], ">=", peer[1]))
    print_table(("", "median ms", f"right of {_TRIALS}", "deg", "mm"), rows)
    return targets


def _cases(rng: np.random.Generator, item: Item, wrong: float) -> Iterator[tuple[Features, Array]]:
    """Features whose matches are in random order, and the true T_camera_object."""
    for T_object_camera in orbit(rng, _TRIALS, (0.5, 0.7)):
        conditions = Conditions(max_features=_RIGHT_MATCHES, wrong=wrong)
        features = Simulator(rng, [item]).see([(item, np.eye(4))], T_object_camera, conditions)
        assert len(features) == round(_RIGHT_MATCHES / (1 - wrong))
        yield features, np.linalg.inv(T_object_camera)


def _ours(estimator: Estimator, features: Features, truth: Array) -> tuple[float, ...]:
    milliseconds, sightings = timed(partial(estimator.observe, features))
    if not sightings:
        return milliseconds, np.inf, np.inf
    mixture = max(sightings, key=lambda sighting: sighting.existence).mixture
    return milliseconds, *_errors(heaviest_pose(mixture), truth)


def _poselib(item: Item, features: Features, truth: Array) -> tuple[float, ...]:
    pixels = features.pixels[features.matches.keypoints]
    points = item.model.positions[features.matches.features]
    solve = partial(solve_poselib, pixels, points, features.camera.matrix, **_POSELIB_TUNED)
    milliseconds, (pose, _) = timed(solve)
    return milliseconds, *_errors(pose, truth)


def _errors(pose: Array, truth: Array) -> tuple[float, float]:
    shift, turn = np.linalg.norm(pose_error(pose, truth).reshape(2, 3), axis=1)
    return np.degrees(turn), 1000 * shift


def _totals(trials: Array) -> tuple[float, int, float, float]:
    milliseconds, degrees, millimetres = np.median(trials, axis=0)
    right = (trials[:, 1:] <= [RIGHT_DEGREES, RIGHT_MILLIMETRES]).all(axis=1)
    return milliseconds, int(right.sum()), degrees, millimetres

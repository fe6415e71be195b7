"""Reports from the peers. They have no flag, so every detection counts as grasped."""

import time
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from benchmarks.baseline import MAKERS, Baseline
from benchmarks.cache import cached
from benchmarks.datasets import meshes_of, models_of, scenes_of
from benchmarks.pnp import Detection, Solver, detections, solve_opencv, solve_poselib
from benchmarks.scoring import Claim, Command, Truth
from mopg_ros._common import Array
from mopg_ros.io.scene import read_scene
from mopg_ros.values import DEFAULT_TOLERANCE, Features, Matches, ObjectModel

_SAME_OBJECT = 0.03


class Peer(NamedTuple):
    """A PnP solver, and how to use it on the estimator's matches."""

    solve: Solver
    min_probability: float
    min_inliers: int


# Of the settings tried on hope, these gave each the most right poses less phantoms.
PEERS = {
    "PoseLib": Peer(
        partial(solve_poselib, progressive_sampling=True, max_iterations=10_000), 0.1, 12
    ),
    "OpenCV": Peer(solve_opencv, 0.5, 8),
}


def baseline_reports(dataset: str) -> tuple[list[list[Claim]], float]:
    """Those of each photograph, and the seconds an image took when they were computed."""
    stored = cached(f"{dataset}/baseline", MAKERS, lambda: _run_baseline(dataset))
    models = list(models_of(dataset).values())
    reports: list[list[Claim]] = [[] for _ in stored["seconds"]]
    columns = (stored[name] for name in ("image", "mesh", *Detection._fields))
    for image, mesh, *found in zip(*columns, strict=True):
        reports[image].append(_report(models[mesh], Detection(*found)))
    return reports, float(stored["seconds"].mean())


def solver_reports(
    peer: Peer, models: dict[str, ObjectModel], features: Features, matches: Matches
) -> list[Claim]:
    """What a PnP solver makes of the estimator's own matches, given best first."""
    order = np.argsort(-matches.probabilities, kind="stable")
    order = order[matches.probabilities[order] >= peer.min_probability]
    reports = []
    for number, name in enumerate(matches.model_names):
        rows = order[matches.models[order] == number]
        pixels = features.pixels[matches.keypoints[rows]]
        points = models[name].positions[matches.features[rows]]
        places: list[Array] = []
        for found in detections(
            peer.solve, pixels, points, features.camera.matrix, peer.min_inliers
        ):
            # Keypoints have several candidates, so leftovers often find the same object again.
            if all(np.linalg.norm(found.pose[:3, 3] - place) > _SAME_OBJECT for place in places):
                places.append(found.pose[:3, 3])
                reports.append(_report(models[name], found))
    return reports


def _report(model: ObjectModel, found: Detection) -> Claim:
    target = found.pose @ Truth.of(replace(model, grasps=()), found.pose).grasps
    command = Command("", target, np.array(DEFAULT_TOLERANCE), np.nan, True)
    return Claim(model.name, 1.0, np.ones(1), found.pose[None], found.covariance[None], command)


def _run_baseline(dataset: str) -> dict[str, Array]:
    baseline, rows, seconds = Baseline(list(meshes_of(dataset).values())), [], []
    frames = (frame for path in scenes_of(dataset) for frame in read_scene(path, use_depth=False))
    for image, frame in enumerate(frames):
        start = time.perf_counter()
        rows += [(image, mesh, *d) for mesh, d in baseline.detect(frame.gray, frame.camera.matrix)]
        seconds.append(time.perf_counter() - start)
    columns = map(np.array, zip(*rows, strict=True))
    names = ("image", "mesh", *Detection._fields)
    return {"seconds": np.array(seconds), **dict(zip(names, columns, strict=True))}

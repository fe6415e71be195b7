"""Reports from the peers. They have no flag, so every detection counts as grasped."""

import time
from functools import partial

import numpy as np

from benchmarks.baseline import Baseline
from benchmarks.cache import cached
from benchmarks.datasets import meshes_of, models_of, scenes_of
from benchmarks.pnp import Detection, Solver, detections, solve_opencv, solve_poselib
from benchmarks.scoring import Command, Report, Truth
from mopg_ros._common import Array
from mopg_ros.estimator.features import Features, Matches
from mopg_ros.estimator.grasps import DEFAULT_TOLERANCE
from mopg_ros.estimator.model import ObjectModel
from mopg_ros.io.scene import read_scene

SOLVERS: dict[str, Solver] = {
    "PoseLib": partial(solve_poselib, progressive_sampling=True, max_iterations=10_000),
    "OpenCV": solve_opencv,
}


def baseline_reports(dataset: str) -> tuple[list[list[Report]], float]:
    """Those of each photograph, and the seconds an image took when they were computed."""
    stored = cached(f"{dataset}/baseline", ("benchmarks.baseline",), lambda: _run_baseline(dataset))
    models = list(models_of(dataset).values())
    reports: list[list[Report]] = [[] for _ in stored["seconds"]]
    columns = (stored[name] for name in ("image", "mesh", *Detection._fields))
    for image, mesh, *found in zip(*columns, strict=True):
        reports[image].append(_report(models[mesh], Detection(*found)))
    return reports, float(stored["seconds"].mean())


def solver_reports(
    solve: Solver, models: dict[str, ObjectModel], features: Features, matches: Matches
) -> list[Report]:
    """What a PnP solver makes of the estimator's own matches, given best first."""
    order = np.argsort(-matches.probabilities, kind="stable")
    reports = []
    for number, name in enumerate(matches.model_names):
        rows = order[matches.models[order] == number]
        pixels = features.pixels[matches.keypoints[rows]]
        points = models[name].positions[matches.features[rows]]
        found = detections(solve, pixels, points, features.camera.matrix)
        reports += [_report(models[name], detection) for detection in found]
    return reports


def _report(model: ObjectModel, found: Detection) -> Report:
    target = found.pose @ Truth.of(model, found.pose).grasps
    command = Command("", target, np.array(DEFAULT_TOLERANCE), np.nan, True)
    return Report(model.name, 1.0, np.ones(1), found.pose[None], found.covariance[None], command)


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

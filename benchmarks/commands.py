"""`mopg estimate` and the baseline as a user runs them, with their models built beforehand."""

import compileall
import json
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.baseline import Baseline
from benchmarks.cache import REPOSITORY
from benchmarks.datasets import meshes_of, model_of
from benchmarks.scoring import Claim, Truth, pose_matrix
from benchmarks.summary import Correctness
from benchmarks.tables import print_table
from benchmarks.timing import Process, run_module
from mopg_ros._common import InputError
from mopg_ros.estimator import Estimator, ObjectModel
from mopg_ros.io.model_file import save_model
from mopg_ros.io.scene import read_true_poses
from mopg_ros.pipeline.compilation import compile_estimator


class Run(NamedTuple):
    process: Process
    correctness: Correctness


@contextmanager
def scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="mopg_ros-") as folder:
        yield Path(folder)


def require_ros() -> None:
    if not find_spec("rclpy"):
        raise InputError("it needs ROS: run it under scripts/in-ros")


def install(models: Iterable[ObjectModel], folder: Path) -> Path:
    """Save models in a new folder, and see to it that the next start is a warm one."""
    models = list(models)
    folder.mkdir()
    with ThreadPoolExecutor(2) as pool:
        list(pool.map(lambda model: save_model(model, folder / f"{model.name}.npz"), models))
    list(compile_estimator())
    Estimator(models[:1]).warm_up()
    for package in ("mopg_ros", "benchmarks"):
        compileall.compile_dir(REPOSITORY / package, quiet=2)  # As pip does.
    return folder


def truths_in(scene: Path, models: Mapping[int, ObjectModel]) -> list[list[Truth]]:
    """Those of each image, in the camera's frame."""
    return [
        [Truth.of(models[i], pose) for i, pose in poses if i in models]
        for _, poses in sorted(read_true_poses(scene).items())
    ]


def estimate(
    scene: Path,
    models: Path,
    truths: Sequence[Sequence[Truth]],
    *options: object,
    under: Sequence[str] = (),
) -> Run:
    """`truths` are in the fixed frame: the world, if the scene has one."""
    arguments = ("estimate", scene, "--models", models, "--jsonl", "-", *options)
    process = run_module("mopg_ros.cli", *arguments, under=under)
    reports = [map(_recorded, json.loads(line)["objects"]) for line in process.lines]
    return Run(process, Correctness.of(reports, truths))


def baseline(scene: Path, dataset: str, obj_ids: Iterable[int]) -> Run:
    models = {i: model_of(dataset, i) for i in obj_ids}
    meshes = [meshes_of(dataset)[i] for i in models]
    names = {mesh.stem: model.name for mesh, model in zip(meshes, models.values(), strict=True)}
    Baseline(meshes)  # Renders its models into the cache.
    process = run_module("benchmarks.baseline", scene, *meshes)
    reports = [
        [
            Claim.at(names[found["model"]], 1.0, np.array(found["T_camera_model"]))
            for found in json.loads(line)["objects"]
        ]
        for line in process.lines
    ]
    return Run(process, Correctness.of(reports, truths_in(scene, models)))


def print_runs(runs: Mapping[str, Run]) -> None:
    print_table(
        ("", "s", "first result", "CPU s", "peak MB", *Correctness._fields),
        [(name, *run.process[:4], *run.correctness) for name, run in runs.items()],
    )


def _recorded(found: dict) -> Claim:
    heaviest = max(found["components"], key=lambda component: component["weight"])
    pose = pose_matrix(Rotation.from_quat(heaviest["orientation_xyzw"]), heaviest["position"])
    return Claim.at(found["model"], found["existence"], pose)

"""`mopg model from-photos` on the temple's photographs, and on rendered ones from a phone."""

import time
from contextlib import redirect_stdout
from io import StringIO

import numpy as np

from benchmarks import commands
from benchmarks.accuracy.photographs import estimate
from benchmarks.datasets import folder_of, meshes_of, model_of, photographs_of
from benchmarks.options import Options
from benchmarks.scoring import pose_error
from benchmarks.tables import Target, print_table
from mopg_ros.cli.main import main
from mopg_ros.estimator import Estimator
from mopg_ros.io.meshes import load_mesh
from mopg_ros.io.model_file import load_model
from test import phone
from test.alignment import similarity_to

# YCB's sugar box, coffee can and mustard bottle.
_OBJECTS = (3, 1, 5)
_FIRST_SEED = 100


def run(options: Options) -> list[Target]:
    found, degrees, millimetres = _temple()
    rows = [_on_the_sheet(number, _FIRST_SEED + number) for number in _OBJECTS]
    print_table(("40 photos of 12 MP", "scale, %", "longest side, %", "stated, %", "seconds"), rows)
    return [
        Target("temple: views found", found, ">=", 12),
        Target("temple: largest error, deg", degrees, "<=", 0.5),
        Target("temple: largest error, mm", millimetres, "<=", 1),
        Target("sheet: largest error of scale, %", max(abs(row[1]) for row in rows), "<=", 0.5),
        Target("sheet: seconds", max(row[4] for row in rows), "<=", 180),
    ]


def built(*arguments):
    with commands.scratch() as folder, redirect_stdout(StringIO()):
        output = ["--name", "own", "-o", str(folder / "own.npz")]
        assert main(["model", "from-photos", *map(str, arguments), *output]) == 0
        return load_model(folder / "own.npz")


def _temple() -> tuple[int, float, float]:
    """Frame and scale are aligned on the model from posed photographs, not on the test views."""
    model = built(folder_of("temple") / "model/rgb", "--size", 160, "--units", "mm")
    similarity, errors = similarity_to(model_of("temple", 1), model), []
    scale, estimator = np.cbrt(np.linalg.det(similarity)), Estimator([model])
    for photograph in photographs_of("temple"):
        for claim in estimate(estimator, photograph)[:1]:
            pose = np.diag([scale] * 3 + [1]) @ claim.pose @ np.linalg.inv(similarity)
            errors.append(
                np.linalg.norm(pose_error(pose, photograph.truths[0].pose).reshape(2, 3), axis=1)
            )
    scaled = np.array(errors)[:, ::-1] * [np.degrees(1), 1e3]
    print_table(
        ("temple", "deg", "mm"),
        [("median", *np.median(scaled, axis=0)), ("largest", *scaled.max(axis=0))],
    )
    return len(errors), *scaled.max(axis=0)


def _on_the_sheet(number: int, seed: int):
    rng, mesh = np.random.default_rng(seed), load_mesh(meshes_of("ycbv")[number], "mm")
    scene, extents = (
        [*phone.table_top(rng), (mesh, phone.standing(mesh))],
        np.ptp(mesh.bounds, axis=0),
    )
    with commands.scratch() as folder:
        pictures = phone.photographs(scene, phone.walk(rng, 40, extents[2]), rng, 2000)
        photos, start = phone.save(folder / "photos", pictures, 4000), time.perf_counter()
        model = built(photos)
    seconds, reference = time.perf_counter() - start, model_of("ycbv", number)
    scale = 1 / np.cbrt(np.linalg.det(similarity_to(reference, model)))
    longest = np.ptp(model.bounds, axis=0).max() / extents.max()
    return reference.name, 100 * (scale - 1), 100 * (longest - 1), 100 * model.scale_error, seconds

"""What following costs: in a real video, with ten times the objects, and in a slow stream."""

import time
from collections.abc import Iterable, Iterator

import cv2
import numpy as np

from benchmarks import commands
from benchmarks.accuracy import waved
from benchmarks.datasets import meshes_of, model_of
from benchmarks.footage import RATE, Footage, detect_for
from benchmarks.options import Options
from benchmarks.rendered_views import through_lens
from benchmarks.tables import Target, print_table
from benchmarks.timing import run_module
from mopg_ros._common import Array
from mopg_ros.estimator import Estimator, ObjectModel
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.meshes import load_mesh
from mopg_ros.vision.detector import Detector, DetectorSettings, limit_threads
from mopg_ros.vision.render import render
from test.simulation import VGA, rigid, viewpoint

_SUGAR_BOX, _FEW, _COLUMNS = 3, 3, 10
_WIDE = Camera.centred(1500, 1280, 960)
_SETTLING, _TIMED = 30, 48
_View = tuple[Array, float, Array]
"""A grey image, its stamp, and T_world_camera."""


def run(options: Options) -> list[Target]:
    targets = _waved_box()
    limit_threads(1)
    return targets + _many_objects(options) + _slow_stream(options)


def _waved_box() -> list[Target]:
    """Both on all cores, and the peer without decoding."""
    limit_threads(DetectorSettings().threads)
    video, sift, peer = waved.video(), cv2.SIFT_create(), 0.0
    while (read := video.read())[0]:
        gray, start = cv2.cvtColor(read[1], cv2.COLOR_BGR2GRAY), time.perf_counter()
        sift.detectAndCompute(gray, None)
        peer += time.perf_counter() - start
    with commands.scratch() as folder:
        models = commands.install([waved.model()], folder / "models")
        fov = np.degrees(2 * np.arctan(gray.shape[1] / 2 / waved.FOCAL))
        arguments = ("estimate", waved.video_file(), "--models", models, "--fov", fov)
        ours = run_module("mopg_ros.cli", *arguments, "--jsonl", "-")
    print_table(
        ("the waved box", "s", "to the first result"),
        [("mopg estimate", ours.seconds, ours.first_line_seconds), ("SIFT alone", peer, "-")],
    )
    return [Target("whole command over SIFT alone", ours.seconds / peer, "<=", 0.1)]


def _many_objects(options: Options) -> list[Target]:
    """Copies in rows before a plain wall, which a camera passes."""
    model, counts = model_of("ycbv", _SUGAR_BOX), (_FEW, 10 * _FEW)
    costs = [_cost([model], _copies(count), _WIDE, options) for count in counts]
    rows = [(f"{count} copies", *cost) for count, cost in zip(counts, costs, strict=True)]
    print_table(("ms a frame", "detector", "estimator", "fewest followed"), rows)
    return [
        Target("ten times the objects, the estimator", costs[1][1] / costs[0][1], "<=", 10),
        Target("objects followed", costs[1][2], ">=", counts[1]),
    ]


def _copies(count: int) -> Iterator[_View]:
    mesh, rng = load_mesh(meshes_of("ycbv")[_SUGAR_BOX], "mm"), np.random.default_rng(0)
    cells = np.array([divmod(k, _COLUMNS) for k in range(count)]) - [1, (_COLUMNS - 1) / 2]
    places = [rigid((0, 0, 0.3), (0, 0.11 * column, 0.2 * row)) for row, column in cells]
    T_world_camera = viewpoint(0.0, 0.1, 1.5)
    scene = [(mesh, np.linalg.inv(T_world_camera) @ place) for place in places]
    rgb = render(scene, _WIDE)[0]
    for number in range(_SETTLING + _TIMED):
        # A turn about the optical axis needs no new render.
        roll = np.radians(0.05 * number)
        turn = cv2.getRotationMatrix2D(_WIDE.matrix[:2, 2], np.degrees(roll), 1)
        turned = cv2.warpAffine(rgb, turn, rgb.shape[1::-1], borderMode=cv2.BORDER_REPLICATE)
        yield through_lens(turned, 1.0, rng), number / RATE, T_world_camera @ rigid((0, 0, roll))


def _slow_stream(options: Options) -> list[Target]:
    """Five objects before a camera that stands still."""
    footage, rng, costs = Footage.of_five(), np.random.default_rng(0), {}
    for gap in (0.1, 1.0):
        still = footage.still(_SETTLING + _TIMED, rng)
        views = ((image, n * gap, pose) for n, (image, pose) in enumerate(still))
        costs[gap] = _cost(list(footage.models.values()), views, VGA, options)
    rows = [(f"every {gap} s", *cost) for gap, cost in costs.items()]
    print_table(("ms an image", "detector", "estimator", "fewest followed"), rows)
    ratio = sum(costs[1.0][:2]) / sum(costs[0.1][:2])
    return [
        Target("an image after 1 s, over one after 0.1 s", ratio, "<=", 3),
        Target("objects followed after 1 s", costs[1.0][2], ">=", len(footage.models)),
    ]


def _cost(
    models: list[ObjectModel], views: Iterable[_View], camera: Camera, options: Options
) -> tuple[float, float, int]:
    """Mean ms of this thread in the detector and in the estimator, sweeps included; and the fewest
    objects that an image showed."""
    estimator, detector, times, counts = Estimator(models, options.settings), Detector(), [], []
    estimator.warm_up()
    for gray, stamp, T_world_camera in views:
        start = time.thread_time()
        features, middle = detect_for(estimator, detector, gray, camera, stamp), time.thread_time()
        objects = estimator.update(features, stamp, T_world_camera)
        times.append((middle - start, time.thread_time() - middle))
        counts.append(sum(found.reported and found.last_seen == stamp for found in objects))
    return *(1000 * np.mean(times[_SETTLING:], axis=0)), min(counts[_SETTLING:])

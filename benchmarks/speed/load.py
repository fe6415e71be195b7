"""The real nodes under overload, and over a long life. Run it under scripts/in-ros."""

import tempfile
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks import commands
from benchmarks.footage import detect_for
from benchmarks.options import Options
from benchmarks.tables import Target, print_table
from mopg_ros.estimator import Estimator
from mopg_ros.io.model_file import save_model
from mopg_ros.io.node_settings import NodeSettings
from mopg_ros.vision.carton import demo_carton
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.from_mesh import model_from_mesh
from test.runs import Run, World
from test.simulation import VGA

_MESSAGES = 100_000
_OVERLOAD, _SECONDS = 3, 15


def run(options: Options) -> list[Target]:
    commands.require_ros()
    from mopg_ros.demo.client import private_ros
    from test.nodes import traffic
    from test.nodes.harness import Robot

    with ExitStack() as stack:
        stack.enter_context(private_ros())
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        estimator = traffic.EstimatorTraffic(Robot(stack, folder), folder)
        targets = _overload(estimator, traffic.DetectorTraffic(Robot(stack, folder)))
        save_model(
            model := model_from_mesh(carton := demo_carton(), "carton"), folder / "carton.npz"
        )
        estimator.show(folder / "carton.npz", _eventful_views(carton, model))
        return targets + _long_life(estimator, options.runs or _MESSAGES)


def _overload(*nodes) -> list[Target]:
    """An image may wait `max_delay` and for the work in hand, and then needs its own."""
    rows, targets = [], []
    for node in nodes:
        period = node.time_per_message()
        flood = node.flood(round(_OVERLOAD * _SECONDS / period), period / _OVERLOAD)
        early, _, late = (np.median(part) for part in np.array_split(flood.latencies, 3))
        slow, bound = np.quantile(flood.latencies, 0.95), NodeSettings().max_delay + 2 * period
        counts = (flood.sent, len(flood.latencies), flood.status.dropped())
        rows.append((node.name, 1 / period, *counts, *1e3 * np.array([early, late, slow])))
        unaccounted = abs(flood.sent - len(flood.latencies) - flood.status.dropped())
        targets += [
            Target(f"{node.name}, 95% latency over its bound", slow / bound, "<=", 1.5),
            Target(f"{node.name}, last third's latency over first's", late / early, "<=", 1.5),
            Target(f"{node.name}, share dropped", 1 - counts[1] / flood.sent, ">=", 0.5),
            Target(f"{node.name}, share dropped unreported", unaccounted / flood.sent, "<=", 0.01),
        ]
    print_table(
        ("", "can do, Hz", "sent", "answered", "reported dropped", "ms early", "late", "95%"), rows
    )
    return targets


def _eventful_views(mesh, model):
    """From a crooked mount: the carton stands, rides a belt, and is gone until it is forgotten."""
    crooked = World(mount_degrees=2, mount_shift=0.012, focal=0.03, seconds=3, rate=30)
    for world in (crooked, replace(crooked, belt=0.06, seconds=2)):
        run, detector, estimator = Run(mesh, world, 0), Detector(), Estimator([model])
        for stamp in run.stamps:
            features = detect_for(estimator, detector, run.image(stamp)[0], VGA, stamp)
            estimator.update(features, stamp, run.declared(stamp))
            yield features, run.declared(stamp)
    nothing = detector.detect(np.zeros((VGA.height, VGA.width), np.uint8), VGA)
    yield from [(nothing, run.declared(stamp))] * 40


def _long_life(estimator, count: int) -> list[Target]:
    life = estimator.soak(count)
    print_table(("messages, %", *range(10, 101, 10)), [("allocated MB", *life.megabytes)])
    print(f"{life.covariances} covariances of {life.objects} objects: {dict(life.reasons)}\n")
    return [
        Target("messages answered", life.answered, ">=", count),
        Target(
            "peak memory over that after a tenth",
            max(life.megabytes) / life.megabytes[0],
            "<=",
            1.02,
        ),
        Target("least eigenvalue of any covariance", life.least_eigenvalue, ">", 0),
    ]

"""Every scene with groceries and either hand, and the table of their flags."""

import multiprocessing
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial

from benchmarks.bins.episodes import gripper_named
from benchmarks.datasets import model_of
from benchmarks.options import Options
from benchmarks.piles import light_meshes
from benchmarks.running_cell.cell import Cell
from benchmarks.running_cell.scenes import SOUND, TROUBLED
from benchmarks.tables import Target, print_table
from mopg_ros.estimator import Estimator
from mopg_ros.pipeline.grasp_cache import kept_candidates
from mopg_ros.vision.detector import limit_threads

FIRST_SEED = 4000
"""The constants were judged on seeds below it."""
_RUNS = 12
_GOODS = [
    ("ycbv", 3, "cup"),
    ("ycbv", 7, "cup"),
    ("hope", 14, "cup"),
    ("ycbv", 4, "jaw"),
    ("ycbv", 8, "cup"),
    ("hope", 3, "jaw"),
    ("hope", 22, "cup"),
]


def run(options: Options, first_seed: int = FIRST_SEED) -> list[Target]:
    seeds = range(first_seed, first_seed + (options.runs or _RUNS))
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), limit_threads, (1,)) as pool:
        results = list(pool.map(partial(_played, options=options), seeds))
    totals = {name: sum((each[name] for each in results), Counter()) for name in SOUND | TROUBLED}
    rows = [(name, own["images"], own["flags"], own["wrong"]) for name, own in totals.items()]
    print_table(("", "images", "flags", "wrong"), rows)
    usual = totals["a sound cell"]["flags"]
    return [
        Target(f"{name}: wrong flags", wrong / max(flags, 1), "<=", 0.02)
        for name, _, flags, wrong in rows
    ] + [
        Target(f"{name}: flags, of a sound cell's", totals[name]["flags"] / usual, ">=", 0.95)
        for name in list(SOUND)[1:]
    ]


def _played(seed: int, options: Options) -> dict[str, Counter]:
    dataset, number, hand = _GOODS[seed % len(_GOODS)]
    model, hand, counts = model_of(dataset, number), gripper_named(hand), {}
    estimator = Estimator([model], options.settings, gripper=hand, find_candidates=kept_candidates)
    for name, scene in (SOUND | TROUBLED).items():
        estimator.release()
        estimator.reset()
        scene(cell := Cell(estimator, light_meshes(dataset)[number], seed))
        counts[name] = Counter(images=cell.images, flags=cell.flags, wrong=cell.faults.total())
        if options.listing:
            details = {o.grasp.detail for o in cell.last if o.reported}
            print(seed, name, cell.flags, dict(cell.faults), *details, sep="; ", flush=True)
    return counts

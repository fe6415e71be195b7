"""A thousand picks by the shipped loop, through both real nodes. Run it under scripts/in-ros."""

import time
from collections import Counter
from contextlib import ExitStack

import numpy as np

from benchmarks import commands
from benchmarks.options import Options
from benchmarks.tables import Target, print_table
from benchmarks.timing import allocated_megabytes
from test.tabletop import pack_model

_PICKS = 1000


def run(options: Options) -> list[Target]:
    commands.require_ros()
    from benchmarks.bins.night_shift import BIN_SIZE, NightShift
    from examples.bin.empty_bin import empty_bin
    from mopg_ros.demo.client import WORLD, private_ros
    from test.nodes.harness import Robot

    wanted, ends, megabytes = options.runs or _PICKS, Counter(), []
    with commands.scratch() as folder, private_ros(), ExitStack() as stack:
        robot, models = Robot(stack, folder), commands.install([pack_model()], folder / "models")
        given = {"models": models, "gripper": "cup", "fixed_frame": WORLD, "bin_size": BIN_SIZE}
        nodes = robot.start("pose_estimator", given), robot.start("sift_detector")
        shift, start = NightShift(robot.get_namespace()), time.monotonic()
        stack.callback(shift.destroy_node)
        while (picks := sum(shift.outcomes.values())) < wanted and ends.total() < wanted:
            shift.refill()
            ends[f"{empty_bin(shift, shift).outcome} with {len(shift.packs)} left"] += 1
            if 10 * picks >= wanted * (len(megabytes) + 1):
                megabytes.append([allocated_megabytes(node.pid) for node in nodes])
        megabytes.append([allocated_megabytes(node.pid) for node in nodes])
    print(f"{time.monotonic() - start:.0f} s; picks: {dict(shift.outcomes)}; bins: {dict(ends)}")
    print_table(
        ("allocated MB, by tenths", *range(1, len(megabytes) + 1)),
        zip(("estimator", "detector"), *megabytes, strict=True),
    )
    waits = [(after, *np.quantile(own, [0.5, 0.99, 1])) for after, own in shift.waits.items()]
    print_table(("s to a grasp, after", "median", "99%", "most"), waits)
    return [
        Target("picks", picks, ">=", wanted),
        Target("picks of nothing", shift.outcomes["missed"], "<=", 0),
        Target(
            "share of bins that end empty", ends["empty with 0 left"] / ends.total(), ">=", 0.98
        ),
        Target("s from a pick to the next grasp, 99%", waits[0][2], "<=", 1),
        Target(
            "peak memory over that after a tenth",
            np.max(megabytes / np.array(megabytes[0])),
            "<=",
            1.05,
        ),
    ]

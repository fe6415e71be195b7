"""Both nodes with five objects at 30 Hz: the images that they skip, and how late they answer."""

import numpy as np

from benchmarks import commands
from benchmarks.footage import RATE, Footage
from benchmarks.options import Options
from benchmarks.tables import Target, print_table

_IMAGES, _SETTLING = 900, 3 * RATE


def run(options: Options) -> list[Target]:
    commands.require_ros()
    from benchmarks.speed.camera_stream import stream

    footage, rows, targets = Footage.of_five(), [], []
    still = footage.still(RATE, np.random.default_rng(0))
    streams = {"circling": footage.forth_and_back(), "still": still}
    with commands.scratch() as folder:
        commands.install(footage.models.values(), folder / "models")
        for name, views in streams.items():
            answers = stream(views, _SETTLING + (options.runs or _IMAGES), folder)[_SETTLING:]
            delays, objects = np.transpose([answer for answer in answers if answer])
            skipped = 100 * (1 - len(delays) / len(answers))
            median, slow = 1000 * np.quantile(delays, [0.5, 0.99])
            rows.append((name, skipped, median, slow, objects.mean()))
            targets += [
                Target(f"{name}, % of images skipped", skipped, "<", 1),
                Target(f"{name}, ms from image to poses, 99%", slow, "<=", 15),
            ]
    print_table(("camera", "skipped, %", "median ms", "99%", "objects seen"), rows)
    return targets

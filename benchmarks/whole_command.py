"""`mopg estimate --independent` on a hope scene, beside the baseline, start-up included."""

from benchmarks import commands
from benchmarks.datasets import models_of, scenes_of
from benchmarks.options import Options
from benchmarks.tables import Target


def run(_: Options) -> list[Target]:
    scene, models = scenes_of("hope")[0], models_of("hope")
    with commands.scratch() as folder:
        files = commands.install(models.values(), folder / "models")
        ours = commands.estimate(scene, files, commands.truths_in(scene, models), "--independent")
    peer = commands.baseline(scene, "hope", models)
    commands.print_runs({"mopg estimate": ours, "baseline": peer})
    return [
        Target("times the baseline's speed", peer.process.seconds / ours.process.seconds, ">=", 4),
        Target("as many right", ours.correctness.right, ">=", peer.correctness.right),
        Target("peak MB, eight models at full HD", ours.process.peak_megabytes, "<", 600),
    ]

"""`mopg estimate --independent` on hope's scenes, beside the baseline, start-up included."""

from pathlib import Path

from benchmarks import commands
from benchmarks.datasets import models_of, scenes_of
from benchmarks.options import Options
from benchmarks.tables import Target


def run(_: Options) -> list[Target]:
    scenes, models = scenes_of("hope"), models_of("hope")
    runs: dict[str, list[commands.Run]] = {"mopg estimate": [], "--thorough": [], "baseline": []}
    with commands.scratch() as folder:
        files = commands.install(models.values(), folder / "models")

        def estimate(scene: Path, *options: str) -> commands.Run:
            truths = commands.truths_in(scene, models)
            return commands.estimate(scene, files, truths, "--independent", *options)

        estimate(scenes[0])  # The first start builds the index, and keeps it.
        for scene in scenes:
            runs["mopg estimate"].append(estimate(scene))
            runs["--thorough"].append(estimate(scene, "--thorough"))
            runs["baseline"].append(commands.baseline(scene, "hope", models))
    commands.print_runs(
        {f"{name}, scene {k}": run for name, own in runs.items() for k, run in enumerate(own, 1)}
    )
    seconds, _, peer_seconds = (sum(run.process.seconds for run in own) for own in runs.values())
    right, thorough, peer = (sum(run.correctness.right for run in own) for own in runs.values())
    peak = max(run.process.peak_megabytes for run in runs["mopg estimate"])
    return [
        Target("times the baseline's speed", peer_seconds / seconds, ">=", 4),
        Target("as many right as the baseline", right, ">=", peer),
        Target("as many right as with --thorough", right, ">=", thorough),
        Target("peak MB, eight models at full HD", peak, "<", 600),
    ]

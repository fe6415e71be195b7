"""What the product asks of a robot's computer: memory, threads, and time to model and to start."""

from pathlib import Path

from benchmarks import commands
from benchmarks.cache import REPOSITORY
from benchmarks.datasets import meshes_of, model_of
from benchmarks.footage import FRAMES, Footage
from benchmarks.options import Options
from benchmarks.tables import Target, print_table
from benchmarks.timing import run_module
from mopg_ros.vision.carton import demo_carton
from mopg_ros.vision.render import preview

# In a mount namespace of its own, since permissions do not hold root back.
_READ_ONLY = (
    *("unshare", "--map-root-user", "--mount", "sh", "-c"),
    'mount --bind -o ro "$0" "$0" && exec "$@"',
    str(REPOSITORY / "mopg_ros"),
)
_EIGHT = (1, 2, 3, 4, 5, 6, 7, 9)
_CRACKER_BOX = 2


def run(_: Options) -> list[Target]:
    with commands.scratch() as folder:
        return _modelling(folder) + _running(folder)


def _running(folder: Path) -> list[Target]:
    footage = Footage.of_five()
    models = commands.install((model_of(footage.dataset, i) for i in _EIGHT), folder / "models")
    given = (footage.write(folder / "scene"), models, [footage.truths] * FRAMES)
    (config := folder / "one_thread.yaml").write_text("/**: {ros__parameters: {threads: 1}}")
    runs = {
        "eight models, 640x480": commands.estimate(*given),
        "package read-only": commands.estimate(*given, under=_READ_ONLY),
        "threads: 1": commands.estimate(*given, "--config", config),
    }
    commands.print_runs(runs)
    usual, read_only, single = (run.process for run in runs.values())
    return [
        Target("peak MB, eight models at 640x480", usual.peak_megabytes, "<", 500),
        Target("warm start to first result, s", usual.first_line_seconds, "<", 2),
        Target("the same, package read-only", read_only.first_line_seconds, "<", 2),
        Target("CPU over wall time, threads: 1", single.cpu_seconds / single.seconds, "<=", 1.05),
    ]


def _modelling(folder: Path) -> list[Target]:
    preview(demo_carton())  # Compiles the renderer.
    file = folder / "model.npz"
    built = run_module(
        "mopg_ros.cli",
        *("model", "from-mesh", meshes_of("ycbv")[_CRACKER_BOX], "--units", "mm"),
        *("--name", "cracker_box", "-o", file),
    )
    megabytes = file.stat().st_size / 1e6
    row = (
        "mopg model from-mesh",
        built.seconds,
        built.cpu_seconds,
        built.peak_megabytes,
        megabytes,
    )
    print_table(("", "s", "CPU s", "peak MB", "file MB"), [row])
    return [
        Target("model from a mesh, s", built.seconds, "<", 15),
        Target("its file, MB", megabytes, "<=", 5),
    ]

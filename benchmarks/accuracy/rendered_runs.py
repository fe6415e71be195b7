"""Six rendered views round the YCB cracker box, fused one after the other."""

from benchmarks.datasets import meshes_of, model_of
from benchmarks.options import Options
from benchmarks.rendered_views import VIEWS, plan, views
from benchmarks.scoring import Claim, Outcome, Truth, score
from benchmarks.summary import Tally, print_objects, print_summaries
from benchmarks.tables import Target
from mopg_ros.estimator import Estimator
from mopg_ros.io.meshes import load_mesh

_CRACKER_BOX = 2
_RUNS = 50
_SECONDS_BETWEEN_VIEWS = 0.5


def run(options: Options) -> list[Target]:
    model, runs = model_of("ycbv", _CRACKER_BOX), options.runs or _RUNS
    mesh = load_mesh(meshes_of("ycbv")[_CRACKER_BOX], "mm")
    estimator = Estimator([model], options.settings)
    by_view: list[list[tuple[str, Outcome]]] = [[] for _ in range(VIEWS)]
    for seed in range(runs):
        estimator.reset()
        truths = [Truth.of(model, plan(seed)[0])]
        for index, (features, T_world_camera) in enumerate(views(model.name, mesh, seed)):
            found = estimator.update(features, index * _SECONDS_BETWEEN_VIEWS, T_world_camera)
            by_view[index] += [(f"run {seed}", o) for o in score(map(Claim.of, found), truths)]
    if options.listing:
        print_objects(by_view[-1])
    summaries = [Tally.of([outcome for _, outcome in rows]) for rows in by_view]
    print_summaries({f"after view {i}": summary for i, summary in enumerate(summaries, 1)}, {})
    final = summaries[-1]
    return [
        Target("median final error, mm", final.millimetres, "<=", 3),
        Target("median final error, deg", final.degrees, "<=", 0.4),
        Target("95% region holds the truth", final.covered, ">=", 0.9),
        Target("median squared Mahalanobis error", final.mahalanobis, ">", 1),
        Target("runs that end right", final.right, ">=", runs),
        Target("phantoms at the end", final.phantoms, "<=", 0),
        Target("runs that end with the flag up", final.right_and_flagged / runs, ">=", 0.9),
    ]

"""Run all benchmarks, or those named. The status is 1 if one cannot run."""

import argparse
import json
import sys

from benchmarks import bins, depth_faults, open_questions, running_cell
from benchmarks.accuracy import (
    arms,
    contradictions,
    episodes,
    fitting,
    hand_eye,
    left_out,
    losing,
    own_models,
    photographs,
    picks,
    plain_parts,
    proposals,
    real_bins,
    rendered_runs,
    shelf,
    undeclared,
    waved,
)
from benchmarks.bins import night, totes
from benchmarks.options import Options
from benchmarks.speed import (
    both_nodes,
    following,
    footprint,
    fusing,
    latency,
    library_speed,
    load,
    matches,
    scaling,
    sift,
    video,
    whole_command,
)
from benchmarks.tables import print_targets
from mopg_ros._common import InputError
from mopg_ros.estimator import EstimatorSettings

BENCHMARKS = {
    "temple": photographs.temple,
    "hope": photographs.hope,
    "ycbv": photographs.ycbv,
    "fit": fitting.run,
    "real-bins": real_bins.run,
    "left-out": left_out.with_print,
    "shapes": left_out.by_shape,
    "depth": depth_faults.run,
    "parts": plain_parts.run,
    "proposals": proposals.run,
    "colour": proposals.in_colour,
    "rendered": rendered_runs.run,
    "sift": sift.run,
    "fusing": fusing.run,
    "matches": matches.run,
    "command": whole_command.run,
    "video": video.run,
    "following": following.run,
    "nodes": both_nodes.run,
    "latency": latency.run,
    "scaling": scaling.run,
    "footprint": footprint.run,
    "episodes": episodes.run,
    "robots": undeclared.robots,
    "motion": undeclared.motion,
    "impostors": undeclared.impostors,
    "contradictions": lambda options: contradictions.run(options) + running_cell.run(options),
    "running-cell": running_cell.run,
    "shelf": shelf.run,
    "waved": waved.run,
    "losing": losing.run,
    "calibrate": hand_eye.run,
    "arm": arms.run,
    "picks": picks.run,
    "bins": bins.run,
    "plain-bins": bins.of_plain_parts,
    "totes": totes.run,
    "night": night.run,
    "ranking": bins.ranking,
    "own-models": own_models.run,
    "load": load.run,
    "library": library_speed.run,
    "open-questions": open_questions.run,
}


def main() -> int:
    names, options, strict = _parse_arguments()
    sound = True
    for name in names:
        print(f"== {name} ==", flush=True)
        try:
            targets = BENCHMARKS[name](options)
        except InputError as error:
            print(f"not run: {error}\n")
            sound = False
        else:
            print_targets(targets)
            sound &= not strict or all(target.met for target in targets)
    return 0 if sound else 1


def _parse_arguments() -> tuple[list[str], Options, bool]:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    add = parser.add_argument
    add("names", nargs="*", metavar="NAME", help=", ".join(BENCHMARKS))
    add("--list", action="store_true", help="print a line for each object")
    add("--no-solvers", action="store_true", help="skip PoseLib and OpenCV on our matches")
    add("--runs", type=int, help="how many rendered runs, episodes, images, messages or mixtures")
    add("--plot", action="store_true", help="write the plots in docs/images")
    add("--strict", action="store_true", help="also exit with 1 if a target is missed")
    add("--set", action="append", default=[], metavar="KEY=VALUE", help="an estimator parameter")
    given = parser.parse_args()
    if unknown := [name for name in given.names if name not in BENCHMARKS]:
        parser.error(f"{unknown[0]} is not one of {', '.join(BENCHMARKS)}")
    if given.runs is not None and given.runs < 1:
        parser.error("--runs must be at least 1")
    try:
        changes = dict(pair.partition("=")[::2] for pair in given.set)
        settings = EstimatorSettings(**{key: json.loads(text) for key, text in changes.items()})
    except (TypeError, ValueError) as error:
        parser.error(f"--set: {error}")
    options = Options(settings, given.list, not given.no_solvers, given.runs, given.plot)
    return given.names or list(BENCHMARKS), options, given.strict


if __name__ == "__main__":
    sys.exit(main())

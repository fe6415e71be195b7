"""Pick a carton out of clutter, with a camera whose mount is 2 degrees and 12 mm off."""

import argparse
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np

from examples.pick.pick import pick
from examples.pick.simulated_arm import PERIOD, SimulatedArm
from examples.pick.workcell import Fault, Item, Workcell, rigid
from mopg_ros.demo.client import WORLD, NoAnswer, private_ros
from mopg_ros.demo.processes import node_process
from mopg_ros.io.model_file import save_model
from mopg_ros.io.terminal import progress
from mopg_ros.io.videos import VideoFile
from mopg_ros.vision.carton import demo_carton
from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.render import look_at

CROOKED = Fault(rigid(np.radians([1.2, 1.6, 0.0]), (0.010, -0.004, 0.005)))


def run(folder: Path, model_file: Path | None) -> bool:
    items = [
        Item(demo_carton(), rigid((0, 0, 0.4), (0.03, 0.02, 0))),
        Item(demo_carton(1, (0.09, 0.09, 0.15)), rigid((0, 0, -0.4), (0.05, -0.15, 0))),
        Item(demo_carton(2, (0.14, 0.1, 0.06)), rigid((0, 0, 0.9), (-0.17, 0.1, 0))),
    ]
    if model_file is None:
        print("Building the model of a carton")
        model_file = folder / "carton.npz"
        save_model(model_from_mesh(items[0].mesh, "carton", progress=progress), model_file)
    grasps = Path(__file__).with_name("grasps.yaml")
    parameters = {"models": model_file, "grasps": grasps, "fixed_frame": WORLD, "stale_after": 3}
    with ExitStack() as stack:
        cell = stack.enter_context(closing(Workcell(items, CROOKED, np.random.default_rng(1))))
        video = stack.enter_context(closing(VideoFile(folder / "pick.mp4", 1 / PERIOD)))
        stack.enter_context(private_ros())
        arm = SimulatedArm(cell, look_at(np.array([0.1, -0.42, 0.38]), np.zeros(3)), video.write)
        stack.callback(arm.destroy_node)
        for name, values in (("sift_detector", {}), ("pose_estimator", parameters)):
            arm.watched[name] = stack.enter_context(node_process(name, values))
        arm.switch_on()
        result = pick(arm, arm, "carton", failure_probability=0.01)
        video.save()
        detail = result.detail or f"with probability {result.object.grasp.probability:.3f}"
        print(f"{result.outcome}: {detail}\nSaved {folder / 'pick.mp4'}")
        return cell.is_lifted(0)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m examples.pick", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("out"), help="folder to write to")
    parser.add_argument("--model", type=Path, help="the carton.npz of an earlier run, to reuse")
    arguments = parser.parse_args()
    try:
        lifted = run(arguments.output, arguments.model)
    except (NoAnswer, TimeoutError) as error:
        print(f"pick: {error}", file=sys.stderr)
        return 1
    print("The carton was lifted" if lifted else "The carton was not lifted")
    return 0 if lifted else 1


if __name__ == "__main__":
    sys.exit(main())

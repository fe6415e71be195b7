"""Empty a bin of cartons with a six-axis arm, under a fixed RGB-D camera that is 1 degree off."""

import argparse
import sys
from contextlib import ExitStack, closing
from pathlib import Path

import numpy as np
import yaml

from examples.bin.arm_cell import TOTE, ArmCell, on_the_flange
from examples.bin.empty_bin import empty_bin
from examples.bin.simulated_robot import RATE, SimulatedRobot
from mopg_ros._common import InputError
from mopg_ros.demo.client import WORLD, NoAnswer, private_ros
from mopg_ros.demo.processes import node_process
from mopg_ros.io.files import read_yaml
from mopg_ros.io.gripper_file import gripper_file, load_gripper
from mopg_ros.io.model_file import save_model
from mopg_ros.io.terminal import progress
from mopg_ros.io.videos import VideoFile
from mopg_ros.vision.carton import demo_carton
from mopg_ros.vision.from_mesh import model_from_mesh

SIZES = {"tea": (0.13, 0.06, 0.075), "rice": (0.1, 0.05, 0.15), "soap": (0.095, 0.045, 0.065)}
_VIEWS = 80


def run(folder: Path, hand: str, kinds: int, count: int, seed: int) -> int:
    """Returns how many cartons are left."""
    gripper, files = load_gripper(hand), []
    meshes = [demo_carton(k + 1, size) for k, size in enumerate(SIZES.values())][:kinds]
    for name, mesh in zip(SIZES, meshes, strict=False):
        files.append(file := folder / "bin_models" / f"{name}.npz")
        if not file.exists():
            print(f"Building the model of {name}")
            save_model(model_from_mesh(mesh, name, views=_VIEWS, progress=progress), file)
    # Drawing is slow here, and so are the images.
    parameters = {
        "models": files,
        "gripper": _with_flange(hand, folder / "hand.yaml"),
        "bin_size": TOTE.tolist(),
        "fixed_frame": WORLD,
        "diagnostic_window": 10,
        "stale_after": 5,
    }
    goods = [meshes[k % len(meshes)] for k in range(count)]
    with ExitStack() as stack:
        cell = stack.enter_context(
            closing(ArmCell(goods, gripper, np.random.default_rng(seed), 0.5))
        )
        video = stack.enter_context(closing(VideoFile(folder / "bin.mp4", RATE)))
        stack.enter_context(private_ros())
        robot = SimulatedRobot(cell, video.write)
        stack.callback(robot.destroy_node)
        detector = {"diagnostic_window": 10, "pairing_timeout": 2}
        for name, values in (("sift_detector", detector), ("pose_estimator", parameters)):
            robot.watched[name] = stack.enter_context(node_process(name, values))
        robot.switch_on()
        result = empty_bin(robot, robot)
        robot.film_the_choice()
        video.save()
        print(f"{result.outcome}: {result.detail}\nSaved {folder / 'bin.mp4'}")
        print(f"{len(robot.faults)} grasps failed")
        return len(cell.in_bin)


def _with_flange(hand: str, file: Path) -> Path:
    """A copy of its gripper file that says where the arm's flange is."""
    position = on_the_flange(load_gripper(hand)).T_grasp_command[:3, 3].tolist()
    frame = {"command_frame": {"name": "tool0", "position": position}}
    file.write_text(yaml.safe_dump(read_yaml(gripper_file(hand)) | frame), encoding="utf-8")
    return file


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m examples.bin", description=__doc__)
    add = parser.add_argument
    add("-o", "--output", type=Path, default=Path("out"), help="folder to write to")
    add("--gripper", default="cup", help="a gripper file or a preset")
    add("--kinds", type=int, default=len(SIZES), choices=range(1, len(SIZES) + 1), help="of carton")
    add("--count", type=int, default=8, choices=range(1, 13), metavar="N", help="cartons, up to 12")
    add("--seed", type=int, default=0, help="for the pile, the light and the camera's errors")
    given = parser.parse_args()
    try:
        left = run(given.output, given.gripper, given.kinds, given.count, given.seed)
    except (InputError, NoAnswer, TimeoutError) as error:
        print(f"bin: {error}", file=sys.stderr)
        return 1
    print(f"{left} of the cartons are left" if left else "The bin is empty")
    return 1 if left else 0


if __name__ == "__main__":
    sys.exit(main())

"""Run both nodes on rendered images of a carton, from a camera that closes in on it."""

import argparse
import signal
import sys
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from mopg_ros._common import InputError
from mopg_ros.demo._score import HEADING, Step, score
from mopg_ros.demo.client import START_UP_PATIENCE, WORLD, Client, NoAnswer, private_ros
from mopg_ros.demo.crooked import show_crooked_mount
from mopg_ros.demo.processes import node_process
from mopg_ros.demo.scene import CAMERA, DemoImage, carton_pose, photos
from mopg_ros.io.messages.fields import Message
from mopg_ros.io.model_file import load_model, save_model
from mopg_ros.io.terminal import progress
from mopg_ros.msg import ObjectPoseArray
from mopg_ros.vision.carton import demo_carton
from mopg_ros.vision.from_mesh import model_from_mesh

_INTERRUPTED = 128 + signal.SIGINT


def run_demo(folder: Path, model_file: Path | None = None) -> None:
    carton = demo_carton()
    if model_file is None:
        print("Building the model of a carton")
        model_file = folder / "carton.npz"
        save_model(model_from_mesh(carton, "carton", progress=progress), model_file)
    model = load_model(model_file)
    print(f"{model_file} holds {len(model)} features\n\nStarting the nodes", flush=True)
    with _nodes(model_file) as client:
        results = client.record(ObjectPoseArray, "pose_estimator/objects")
        steps = list(_watch(client, photos(carton), results))
        show_crooked_mount(client, carton, results)
    if not steps:
        raise NoAnswer("the carton was never found")

    from mopg_ros.demo._picture import save_picture  # Matplotlib is slow to import.

    save_picture(steps, model, CAMERA, carton_pose(), folder / "demo.png")
    print(f"\nSaved {folder / 'demo.png'}")


@contextmanager
def _nodes(model_file: Path) -> Iterator[Client]:
    """Both nodes, each in a process of its own, and a client to talk to them."""
    parameters: dict[str, dict[str, object]] = {
        # The camera moves far between two images, so where the carton was is no guide.
        "sift_detector": {"use_attention": False},
        # A slow computer must not make the images stale.
        "pose_estimator": {
            "models": model_file,
            "fixed_frame": WORLD,
            "tf_timeout": 5.0,
            "stale_after": 5.0,
        },
    }
    with ExitStack() as stack:
        stack.enter_context(private_ros())
        client = Client("demo")
        stack.callback(client.destroy_node)
        for name, values in parameters.items():
            client.watched[name] = stack.enter_context(node_process(name, values))
        yield client


def _watch(client: Client, views: Iterable[DemoImage], results: list[Message]) -> Iterator[Step]:
    """Show the nodes each view, and print what they make of it."""
    client.wait_for(lambda: results, "the estimator to start", START_UP_PATIENCE)
    for number, photo in enumerate(views, 1):
        objects = client.show(photo.rgb, CAMERA, photo.T_world_camera, results).objects
        if number == 1:
            print(f"\n{HEADING}")
        if objects:
            step = score(number, photo, objects[0], carton_pose())
            print(step, flush=True)
            yield step
        else:
            print(f"{number:4d}  nothing found yet", flush=True)


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m mopg_ros.demo", description=__doc__)
    parser.add_argument("-o", "--output", type=Path, default=Path("out"), help="folder to write to")
    parser.add_argument("--model", type=Path, help="the carton.npz of an earlier run, to reuse")
    arguments = parser.parse_args()
    # Not KeyboardInterrupt: if that strikes inside an eval, Python ignores our exit status.
    for stop in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(stop, lambda *_: sys.exit(_INTERRUPTED))
    try:
        run_demo(arguments.output, arguments.model)
    except (InputError, NoAnswer) as error:
        print(f"demo: {error}", file=sys.stderr)
        return 1
    return 0


if __name__ == "__main__":
    sys.exit(main())

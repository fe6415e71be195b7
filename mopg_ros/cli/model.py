"""`mopg model`: the arguments for building and inspecting object models."""

from argparse import ArgumentParser, ArgumentTypeError, Namespace
from pathlib import Path
from typing import Any

from mopg_ros.cli._bag_options import add_bag_options
from mopg_ros.cli._options import ending_in
from mopg_ros.geometry.units import METRES_PER_UNIT
from mopg_ros.vision.faces import FACES

_BESIDE = "where to draw the model from its six sides (default: beside it)"


def add_parser(commands: Any) -> None:
    about = "Build an object model, or describe one."
    parser = commands.add_parser("model", help=about, description=about)
    actions = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)

    _add_photo_actions(actions)
    _add_cylinder_action(actions)

    mesh = _add_action(actions, "from-mesh", "Build a model from a mesh.")
    mesh.add_argument(
        "mesh", type=Path, metavar="MESH", help="PLY, OBJ, GLB, glTF, Collada, STL, or a zip"
    )
    _add_mesh_options(mesh, "the mesh's")

    views = _add_action(actions, "from-views", "Build a model from photographs with known poses.")
    views.add_argument("scene", type=Path, metavar="SCENE", help="a BOP scene with scene_gt.json")
    views.add_argument("--obj-id", type=int, required=True, metavar="N", help="the object's obj_id")
    views.add_argument(
        "--bounds",
        type=float,
        nargs=6,
        metavar=("X0", "Y0", "Z0", "X1", "Y1", "Z1"),
        help="the lowest and highest corner of the object, in mm; all else is background",
    )
    views.add_argument("--no-depth", action="store_true", help="ignore depth/")
    _add_surface_options(views)

    box = _add_action(actions, "from-box", "Build a carton's model from photos of its faces.")
    box.add_argument(
        "--size",
        type=float,
        nargs=3,
        required=True,
        metavar=("WIDTH", "DEPTH", "HEIGHT"),
        help="as the carton stands, seen from its front",
    )
    _add_mesh_options(box, "the size's")
    _add_face_options(box)

    info = _add_action(actions, "info", "Describe a model file.")
    info.add_argument("model", type=Path, metavar="FILE.npz")


def _add_photo_actions(actions: Any) -> None:
    sheet = _add_action(actions, "sheet", "Write the sheet that gives from-photos its scale.")
    sheet.add_argument(
        "--paper", type=str.lower, choices=("a4", "letter"), help="default: a page of each"
    )
    sheet.add_argument(
        "-o",
        "--output",
        type=ending_in(".pdf"),
        default=Path("sheet.pdf"),
        metavar="FILE.pdf",
        help="default: sheet.pdf",
    )

    photos = _add_action(
        actions, "from-photos", "Build a model from photos or a video of all sides."
    )
    photos.add_argument("photos", type=Path, metavar="FOLDER_OR_VIDEO")
    photos.add_argument(
        "--turned-over",
        type=Path,
        metavar="FOLDER_OR_VIDEO",
        help="a second set, for the underside",
    )
    photos.add_argument(
        "--size", type=float, metavar="LENGTH", help="without the sheet: its box's longest side"
    )
    photos.add_argument("--units", choices=METRES_PER_UNIT, help="the size's unit")
    photos.add_argument(
        "--camera", type=Path, metavar="FILE.yaml", help="a calibration, if you have one"
    )
    marks = photos.add_mutually_exclusive_group()
    marks.add_argument(
        "--masks", type=Path, metavar="FOLDER", help="white on the object, and named as the photos"
    )
    marks.add_argument(
        "--box",
        type=_pixel,
        nargs=2,
        metavar="X,Y",
        help="opposite corners of a rough box round the object in the first photo",
    )
    _add_surface_options(photos)

    bag = _add_action(actions, "from-bag", "Build a model from a robot's camera going round it.")
    add_bag_options(bag)
    bag.add_argument("--config", type=Path, metavar="YAML", help="the nodes' parameter file")
    _add_surface_options(bag)


def _add_cylinder_action(actions: Any) -> None:
    can = _add_action(actions, "from-cylinder", "Build a can's model from its label, or photos.")
    can.add_argument("--diameter", type=float, required=True, metavar="LENGTH")
    can.add_argument(
        "--height", type=float, required=True, metavar="LENGTH", help="of what the pictures show"
    )
    can.add_argument("--units", choices=METRES_PER_UNIT, required=True, help="their unit")
    source = can.add_mutually_exclusive_group(required=True)
    source.add_argument("--label", type=Path, metavar="IMAGE", help="flat, upright and cropped")
    source.add_argument(
        "--photos",
        type=Path,
        nargs="+",
        metavar="PHOTO",
        help="about six from all round, or their folder; upright, and cropped to the outline",
    )
    _add_output_options(can, _BESIDE)


def _add_action(actions: Any, name: str, about: str) -> ArgumentParser:
    parser: ArgumentParser = actions.add_parser(name, help=about, description=about)
    parser.set_defaults(run=_run, action=name)
    return parser


def _add_output_options(parser: ArgumentParser, preview: str = "") -> None:
    parser.add_argument("--name", required=True, help="the name in results and topics")
    parser.add_argument("-o", "--output", type=ending_in(".npz"), required=True, metavar="FILE.npz")
    if preview:
        parser.add_argument("--preview", type=ending_in(".png"), metavar="FILE.png", help=preview)


def _add_surface_options(parser: ArgumentParser) -> None:
    _add_output_options(parser, _BESIDE)
    parser.add_argument(
        "--mesh", type=ending_in(".glb"), metavar="OUT.glb", help="also save the surface"
    )


def _add_mesh_options(parser: ArgumentParser, whose: str) -> None:
    parser.add_argument("--units", choices=METRES_PER_UNIT, required=True, help=f"{whose} unit")
    _add_output_options(parser, "also draw the object from two opposite corners, to check it")


def _add_face_options(parser: ArgumentParser) -> None:
    faces = parser.add_argument_group(
        "faces",
        "Give at least one. Without corners, a photo must be upright and cropped to its face. "
        "Corners are pixels, clockwise from the face's top left. The top is upright when its "
        "front edge is lowest, and the bottom when its front edge is highest.",
    )
    for face in FACES:
        faces.add_argument(f"--{face}", type=Path, metavar="PHOTO")
        faces.add_argument(f"--{face}-corners", type=_pixel, nargs=4, metavar="X,Y")


def _pixel(text: str) -> tuple[float, float]:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        raise ArgumentTypeError(f"{text!r} is not a pixel such as 120,85") from None
    return x, y


def _run(arguments: Namespace) -> None:
    from mopg_ros.cli._modelling import run

    run(arguments)

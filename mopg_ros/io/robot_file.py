"""A robot's description, from URDF."""

import io
import logging
import math
import os
from collections.abc import Callable, Collection
from functools import cache, partial
from pathlib import Path
from typing import Any
from urllib.parse import unquote
from xml.etree import ElementTree

import numpy as np

from mopg_ros._common import Array, InputError, extra, inside_of
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.kinematics import Linkage
from mopg_ros.geometry.poses import transformed
from mopg_ros.io.files import as_text, cause_of, read_bytes
from mopg_ros.values import Robot

MAX_DESCRIPTION_BYTES, MAX_LINKS, MAX_PARTS = 4_000_000, 500, 1000
_MOVING, _LARGEST = ("revolute", "continuous", "prismatic"), 100.0
_MOST_NAMED = 3
_Meshes = Callable[[str], Array]


def load_robot(path: str | Path) -> Robot:
    """From a URDF file. A mesh's plain path is relative to it."""
    content = read_bytes(path := Path(path).expanduser(), MAX_DESCRIPTION_BYTES)
    with inside_of(str(path)):
        return parse_robot(as_text(content, "replace"), path.parent)


def parse_robot(text: str, folder: Path = Path()) -> Robot:
    """From URDF. InputError names what is wrong."""
    described = _described(text)
    joints = {joint.child: joint for joint in described.joints}
    links = _root_first(described.links, joints)
    names = tuple(link.name for link in links)
    driven = [j for j in described.joints if j.type in _MOVING and j.mimic is None]
    if not driven:
        raise InputError("none of its joints moves")
    rows = [_row_of(joints.get(name), names, described.joints, driven) for name in names]
    meshes = cache(partial(_mesh, folder=folder))
    bodies = [_parts(link, link.collisions or link.visuals, meshes) for link in links]
    return Robot(
        names,
        Linkage(*map(np.array, zip(*rows, strict=True))),
        tuple(joint.name for joint in driven),
        np.array([_limits_of(joint) for joint in driven]),
        tuple(bodies),
        tuple(_parts(link, link.visuals or link.collisions, meshes) for link in links),
    )


def check_joints(robot: Robot, names: Collection[str]) -> None:
    """InputError if none of some joints is the robot's."""
    if not any(name in names for name in robot.joints):
        given, own = (", ".join(sorted(some)[:_MOST_NAMED]) for some in (names, robot.joints))
        raise InputError(f"the joints are named {given:.200}, but the description's {own:.200}")


def _described(text: str) -> Any:
    library = extra("yourdfpy", "arm", "a robot's description")
    logging.getLogger("yourdfpy").addHandler(logging.NullHandler())
    if len(text) > MAX_DESCRIPTION_BYTES:
        raise InputError(f"it is over the limit of {MAX_DESCRIPTION_BYTES // 10**6} MB")
    try:
        # yourdfpy would make do with the sound part of a broken file.
        root = ElementTree.fromstring(text.strip())
    except ElementTree.ParseError as error:
        raise InputError(f"it is no well-formed XML: {error}") from None
    if any("xacro" in element.tag for element in root.iter()):
        raise InputError("it is a xacro file; give what `xacro` makes of it")
    try:
        file = io.BytesIO(ElementTree.tostring(root))
        robot = library.URDF.load(file, build_scene_graph=False, load_meshes=False).robot
    except Exception as error:  # It raises whatever it stumbles on.
        raise InputError(f"it is damaged, or not URDF ({cause_of(error)})") from None
    parts = sum(len(link.visuals) + len(link.collisions) for link in robot.links)
    if len(robot.links) > MAX_LINKS or parts > MAX_PARTS:
        raise InputError(f"it is over the limit of {MAX_LINKS} links or {MAX_PARTS} shapes")
    return robot


def _root_first(links: list[Any], joints: dict[str, Any]) -> list[Any]:
    ordered = [link for link in links if link.name not in joints]
    if len(ordered) != 1:
        raise InputError(f"its links must hang on one root, not on {len(ordered)}")
    for parent in ordered:
        ordered += [c for c in links if c.name in joints and joints[c.name].parent == parent.name]
        if len(ordered) > len(links):
            raise InputError("two of its links have the same name")
    if loose := sorted(joints.keys() - {link.name for link in ordered}):
        raise InputError(f"the joint {joints[loose[0]].name!r:.80} joins no link to the root")
    return ordered


def _row_of(
    joint: Any, links: tuple[str, ...], joints: list[Any], driven: list[Any]
) -> tuple[Any, ...]:
    """Of a `Linkage`, for the link that a joint bears."""
    if joint is None:
        return -1, _as_row(np.eye(4)), np.zeros(3), False, -1, (1.0, 0.0)
    with inside_of(f"joint {joint.name!r:.80}"):
        parent, origin = links.index(joint.parent), _as_row(_origin_of(joint))
        if joint.type == "fixed":
            return parent, origin, np.zeros(3), False, -1, (1.0, 0.0)
        if joint.type not in _MOVING:
            raise InputError(
                f"its type must be fixed, {', '.join(_MOVING)}; not {joint.type!r:.40}"
            )
        if (
            np.shape(joint.axis) != (3,)
            or not 0 < (length := np.linalg.norm(joint.axis)) < math.inf
        ):
            raise InputError("its axis must be three numbers, and not all 0")
        leader, gearing = _leader_of(joint, {each.name: each for each in joints})
        numbers = [each.name for each in driven]
        slides = joint.type == "prismatic"
        return parent, origin, joint.axis / length, slides, numbers.index(leader), gearing


def _leader_of(joint: Any, joints: dict[str, Any]) -> tuple[str, tuple[float, float]]:
    """The joint that one mimics in the end, and the factor and offset by which."""
    factor, offset = 1.0, 0.0
    for _ in joints:
        if joint is None or joint.type not in _MOVING:
            break
        if (mimic := joint.mimic) is None:
            return joint.name, (factor, offset)
        factor, offset = factor * mimic.multiplier, offset + factor * mimic.offset
        joint = joints.get(mimic.joint)
    raise InputError("it mimics no joint that moves by itself")


def _limits_of(joint: Any) -> tuple[float, float]:
    if joint.type == "continuous":
        return -math.inf, math.inf
    if not (
        joint.limit and (low := joint.limit.lower or 0.0) <= (high := joint.limit.upper or 0.0)
    ):
        raise InputError(f"joint {joint.name!r:.80} needs a lower limit, and an upper one above it")
    return low, high


def _origin_of(element: Any) -> Array:
    origin = np.eye(4) if element.origin is None else np.asarray(element.origin)
    if not np.abs(origin).max() < _LARGEST:
        raise InputError(f"its origin must be finite, and within {_LARGEST:g} m")
    return origin


def _as_row(pose: Array) -> Array:
    return np.append(quaternion.from_matrix(pose[:3, :3]), pose[:3, 3])


def _parts(link: Any, elements: list[Any], meshes: _Meshes) -> tuple[Array, ...]:
    with inside_of(f"link {link.name!r:.80}"):
        shapes = [(_origin_of(each), _triangles(each.geometry, meshes)) for each in elements]
        parts = [transformed(T, shape.reshape(-1, 3)).reshape(-1, 3, 3) for T, shape in shapes]
        if not all(np.abs(part).max(initial=0) < _LARGEST for part in parts):
            raise InputError(f"it is over {_LARGEST:g} m large; does its mesh need a scale?")
    return tuple(part for part in parts if np.cross(*np.diff(part, axis=1).swapaxes(0, 1)).any())


def _triangles(geometry: Any, meshes: _Meshes) -> Array:
    from trimesh import creation

    if mesh := geometry and geometry.mesh:
        factors = 1.0 if mesh.scale is None else mesh.scale
        if np.shape(factors) not in ((), (1,), (3,)):
            raise InputError("a mesh's scale must be three numbers")
        return np.asarray(meshes(mesh.filename or "") * factors)
    try:
        if box := geometry.box:
            shape = creation.box(box.size)
        elif cylinder := geometry.cylinder:
            shape = creation.cylinder(cylinder.radius, cylinder.length, sections=48)
        else:
            shape = creation.icosphere(3, geometry.sphere.radius)
    except (AttributeError, TypeError, ValueError):
        raise InputError("each geometry must be a box, a cylinder, a sphere or a mesh") from None
    return np.asarray(shape.triangles)


def _mesh(name: str, folder: Path) -> Array:
    from mopg_ros.io.meshes import load_robot_mesh

    return load_robot_mesh(_located(name, folder))


def _located(name: str, folder: Path) -> Path:
    """A package is sought in ROS's workspaces, and then among the folders above the file."""
    if not name.startswith("package://"):
        return folder / (unquote(name[len("file://") :]) if name.startswith("file://") else name)
    package, _, rest = name.removeprefix("package://").partition("/")
    prefixes = filter(None, os.environ.get("AMENT_PREFIX_PATH", "").split(os.pathsep))
    shares = [*(Path(prefix, "share") for prefix in prefixes), folder, *folder.resolve().parents]
    for file in (share / package / rest for share in shares):
        if os.path.isfile(file):  # noqa: PTH113 (Path.is_file raises on long names)
            return file
    raise InputError(f"{name:.200} is not found; source the workspace that has {package!r:.80}")

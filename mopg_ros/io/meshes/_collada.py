"""Collada's unit and up axis, which trimesh leaves to its caller."""

from pathlib import Path
from typing import NamedTuple
from xml.etree import ElementTree

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.io.files import as_text, cause_of

_Z_UP = {
    "X_UP": [[0, -1, 0], [0, 0, -1], [1, 0, 0]],
    "Y_UP": [[1, 0, 0], [0, 0, -1], [0, 1, 0]],
    "Z_UP": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
}


class Collada(NamedTuple):
    """The defaults are those of any other format."""

    content: bytes
    metres: float = 1.0
    upright: Array = np.eye(3)
    """The turn that puts z up."""


def read_collada(content: bytes, path: Path) -> Collada:
    try:
        root = ElementTree.fromstring(as_text(content, "replace").strip())
        unit, up = root.find("{*}asset/{*}unit[@meter]"), root.findtext("{*}asset/{*}up_axis")
        metres = 1.0 if unit is None else float(unit.attrib["meter"].replace(",", "."))
        upright = np.array(_Z_UP[(up or "Y_UP").strip()])
    except (ElementTree.ParseError, ValueError, KeyError) as error:
        raise InputError(f"{path} is damaged, or not DAE ({cause_of(error)})") from None
    return Collada(ElementTree.tostring(root), metres, upright)

"""A can as a mesh, from its flat label or from photographs of its side."""

import math

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.values import check_diameter
from mopg_ros.vision.mesh import BLANK, TexturedMesh

_SEGMENTS = 120
# Shares of the way round: what a label covers if it is meant to close, and at most with its flap.
_CLOSES, _MOST_OVERLAP = 0.97, 1.25


def check_can(diameter: float, height: float) -> None:
    if not (diameter > 0 and height > 0):
        raise InputError("a cylinder's diameter and height must be positive")
    check_diameter(math.hypot(diameter, height), "check --diameter, --height and --units")


def label_share(label: Array, diameter: float, height: float) -> float:
    """How far round a label goes that is as high as the cylinder."""
    share = label.shape[1] / label.shape[0] * height / (math.pi * diameter)
    if share > _MOST_OVERLAP:
        raise InputError(
            f"a label of that shape, {1e3 * height:.0f} mm high, goes {share:.1f} times round: "
            "turn it upright, crop it, and give the label's own height"
        )
    return 1.0 if abs(share - 1) < 1 - _CLOSES else float(share)


def cylinder_mesh(
    diameter: float, height: float, label: Array, share: float = 1.0, known: Array | None = None
) -> TexturedMesh:
    """With its origin under its middle, and the middle of the RGB label facing -y.

    The label goes that `share` of the way round, and shows something in its `known` columns.
    """
    check_can(diameter, height)
    turns = np.linspace(-0.5, 0.5, _SEGMENTS + 1)
    rim = diameter / 2 * np.column_stack([np.sin(2 * np.pi * turns), -np.cos(2 * np.pi * turns)])
    rings = [np.column_stack([rim, np.full(len(rim), z)]) for z in (0.0, height)]
    across = (turns / share + 0.5).clip(0, 1 - 1e-9)
    uvs = np.concatenate(
        [np.column_stack([across, np.full(len(rim), v)]) for v in (1e-9, 1 - 1e-9)]
        + [np.zeros((2, 2))]
    )
    low, hubs = np.arange(_SEGMENTS), np.full(_SEGMENTS, 2 * len(rim))
    high = low + len(rim)
    corners = [
        (low, low + 1, high + 1),
        (low, high + 1, high),
        (low + 1, low, hubs),
        (high, high + 1, hubs + 1),
    ]
    faces = np.concatenate([np.column_stack(each) for each in corners])
    bare = np.maximum(np.abs(turns[:-1]), np.abs(turns[1:])) > share / 2
    if known is not None:
        columns = (across * len(known)).astype(int)
        bare |= ~(known[columns[:-1]] & known[columns[1:]])
    return TexturedMesh(
        vertices=np.concatenate([*rings, [[0, 0, 0], [0, 0, height]]]),
        faces=faces,
        uvs=uvs[faces],
        materials=np.concatenate([bare, bare, np.ones(2 * _SEGMENTS)]).astype(int),
        textures=(label, BLANK),
        blanks=frozenset([1]),
    )

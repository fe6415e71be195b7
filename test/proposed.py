"""A plain red wedge on a table."""

from dataclasses import replace
from functools import cache

import numpy as np
import trimesh

from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.mesh import TexturedMesh
from test.simulation import rigid

_CORNERS = [[0, 0, 0], [130, 0, 0], [110, 70, 0], [0, 50, 0], [10, 5, 80], [70, 10, 50]]
HOME = rigid((0, 0, 0.4), (0.02, 0.01, 0.04))
ERROR = rigid(np.radians([2, -2, 2]), (0.003, -0.002, 0.002))
"""Of a proposal, in the model's frame."""


@cache
def wedge():
    """Its mesh in red, and its model without colour."""
    hull = trimesh.convex.convex_hull((np.array(_CORNERS) - [60, 30, 40]) / 1e3)
    mesh = TexturedMesh.blank(np.array(hull.vertices), np.array(hull.faces))
    return replace(mesh, textures=(np.uint8([[[200, 40, 40]]]),)), model_from_mesh(
        mesh, "obj_000005"
    )

"""A model's surface: from renders of a mesh, or from the points that photographs gave."""

import math
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.sphere import even_directions
from mopg_ros.geometry.voxels import voxel_means
from mopg_ros.values import ObjectModel, Surface
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import look_at, render

_VIEWS, _POINTS, _RANGE_IN_DIAMETERS = 26, 40_000, 20.0
_PIXELS_PER_SPACING, _MOST_PIXELS_ACROSS = 1.3, 500
# The cosine of the steepest view of the surface that counts.
_LEAST_FACING = 0.55
_NEIGHBOURS = 12


def surface_of_mesh(mesh: TexturedMesh) -> Surface:
    """Renders leave out what is inside, and tell the outside however the faces are wound."""
    centre, extents = mesh.bounds.mean(axis=0), np.ptp(mesh.bounds, axis=0)
    diameter, area = float(np.linalg.norm(extents)), 2 * extents @ np.roll(extents, 1)
    spacing = max(math.sqrt(area / _POINTS), _PIXELS_PER_SPACING * diameter / _MOST_PIXELS_ACROSS)
    across = round(_PIXELS_PER_SPACING * diameter / spacing)
    camera = Camera.centred(across * _RANGE_IN_DIAMETERS, across + 4, across + 4)
    eyes = centre + even_directions(_VIEWS) * diameter * _RANGE_IN_DIAMETERS
    samples = np.concatenate([_seen(mesh, look_at(eye, centre), camera) for eye in eyes])
    points, normals, colours = np.split(voxel_means(samples, spacing, 0.15), [3, 6], axis=1)
    colours[:, 3] = 255 * (colours[:, 3] > 250)
    return Surface(points, normals, colours.round(), spacing)


def surface_of_points(points: Array, eyes: Array, colours: Array) -> Surface:
    """Given for each point a place from which it was seen, and its RGB colour."""
    neighbours = points[KDTree(points).query(points, min(_NEIGHBOURS, len(points)))[1]]
    offsets = neighbours - neighbours.mean(axis=1, keepdims=True)
    normals = np.linalg.eigh(offsets.transpose(0, 2, 1) @ offsets)[1][:, :, 0]
    normals *= np.where(np.sum(normals * (eyes - points), axis=1) < 0, -1, 1)[:, None]
    return Surface(points, normals, np.column_stack([colours, np.full(len(points), 255)]), 0.0)


def normals_at_features(model: ObjectModel) -> Array:
    assert model.surface is not None
    return np.asarray(model.surface.normals[KDTree(model.surface.points).query(model.positions)[1]])


def _seen(mesh: TexturedMesh, T_model_camera: Array, camera: Camera) -> Array:
    """Rows of point, normal and RGBA."""
    pose = np.linalg.inv(T_model_camera)
    rgb, depth = render([(mesh, pose)], camera)
    known = np.full(depth.shape, 255)
    if mesh.blanks:
        masks = [
            np.full((1, 1, 3), 255 * (k not in mesh.blanks), np.uint8)
            for k in range(len(mesh.textures))
        ]
        known = render([(replace(mesh, textures=tuple(masks)), pose)], camera)[0][..., 0]
    rows, columns = np.indices(depth.shape)
    rays = np.dstack([camera.normalize(np.dstack([columns, rows])), np.ones(depth.shape)])
    points = rays * np.where(depth > 0, depth, np.nan)[..., None]
    normals = np.cross(*np.gradient(points, axis=(0, 1)))
    normals /= np.linalg.norm(normals, axis=2, keepdims=True)
    kept = (normals[..., 2] < -_LEAST_FACING) & (depth > 0)
    placed = transformed(T_model_camera, points[kept]), normals[kept] @ T_model_camera[:3, :3].T
    return np.column_stack([*placed, rgb[kept], known[kept]])

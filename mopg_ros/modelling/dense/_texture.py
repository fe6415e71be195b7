"""A solid's colours from photographs, as pictures of it along the six axes."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import cv2
import numpy as np
from scipy import ndimage

from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.modelling.dense._solid import Solid
from mopg_ros.modelling.dense._view import View, values_at
from mopg_ros.vision.mesh import BLANK, TexturedMesh
from mopg_ros.vision.models.assemble import Progress
from mopg_ros.vision.render import look_at

# Diameters from which a side is drawn, so that its picture is as good as orthographic.
_FAR = 100.0
_MOST_LAYERS, _MARGIN = 3, 4
# The cosine of the steepest view that gives a colour, and the power of it that weighs one.
_LEAST_FACING, _SHARPNESS = 0.15, 8
_EXPOSURE_SAMPLES = 4000


class _Chart(NamedTuple):
    faces: Array
    """Their rows in the mesh."""
    view: View
    depth: Array


def textured(solid: Solid, views: Sequence[View], texel: float, progress: Progress) -> TexturedMesh:
    """Faces that no view shows are left blank."""
    mesh = solid.mesh
    middles = mesh.vertices[mesh.faces].mean(axis=1)
    normals, depths = solid.normals_at(middles), [view.depth_of(mesh) for view in views]
    photos, gap = list(zip(views, depths, strict=True)), 2 * solid.voxel
    seen = sum(_sampled(*photo, middles, normals, gap)[1] > 0 for photo in photos)
    charts = list(_charts(mesh, np.flatnonzero(seen), middles, normals, texel, gap))
    points = np.concatenate([c.view.points_at(c.depth)[c.depth > 0] for c in charts])
    colours = _blended(
        progress(photos, "colouring"),
        _gains(photos, middles, normals, gap),
        points,
        solid.normals_at(points).astype("f4"),
        gap,
    )
    materials, uvs, pictures = np.full(len(middles), len(charts)), np.zeros(mesh.uvs.shape), []
    for k, (faces, view, depth) in enumerate(charts):
        own, colours = np.split(colours, [np.count_nonzero(depth)])
        picture = np.full((*depth.shape, 3), np.nan, np.float32)
        picture[depth > 0] = own
        pictures.append(_filled(picture))
        pixels = view.project(mesh.vertices)[0][mesh.faces[faces]]
        materials[faces], uvs[faces] = k, (pixels + 0.5) / view.size * [1, -1] + [0, 1]
    blanks = frozenset([len(charts)])
    return replace(mesh, uvs=uvs, materials=materials, textures=(*pictures, BLANK), blanks=blanks)


def _charts(
    mesh: TexturedMesh, faces: Array, middles: Array, normals: Array, texel: float, gap: float
) -> Iterator[_Chart]:
    """Each face belongs to the axis that it faces most. Hidden ones get a later layer."""
    axes, diameter = np.vstack([np.eye(3), -np.eye(3)]), np.linalg.norm(np.ptp(mesh.bounds, axis=0))
    sides = (normals[faces] @ axes.T).argmax(axis=1)
    for side, axis in enumerate(axes):
        left = faces[sides == side]
        for layer in range(_MOST_LAYERS):
            if not len(left):
                break
            view = _along(
                axis, mesh.vertices[mesh.faces[left]].reshape(-1, 3), _FAR * diameter, texel
            )
            depth = view.depth_of(TexturedMesh.blank(mesh.vertices, mesh.faces[left]))
            pixels, own = view.project(middles[left])
            nearest = depth[tuple(pixels.round().astype(int).T[::-1])]
            hidden = (nearest > 0) & (nearest < own - gap) & (layer < _MOST_LAYERS - 1)
            yield _Chart(left[~hidden], view, depth)
            left = left[hidden]


def _along(axis: Array, points: Array, distance: float, texel: float) -> View:
    """A view from far along an axis that just holds the points."""
    centre = (points.min(axis=0) + points.max(axis=0)) / 2
    pose = look_at(centre + distance * axis, centre)
    sides = 1.02 * np.ptp(points @ pose[:3, :2], axis=0) / texel + 2 * _MARGIN
    return View(Camera.centred(distance / texel, *sides.astype(int).tolist()), pose, BLANK)


def _sampled(
    view: View, depth: Array, points: Array, normals: Array, gap: float
) -> tuple[Array, Array]:
    """Each point's colour (N, 3) in a view, and the cosine at which it is seen; 0 if it is not."""
    sights = view.eye.astype(points.dtype) - points
    facing = np.einsum("nk,nk->n", sights, normals) / np.linalg.norm(sights, axis=1)
    rows = np.flatnonzero(facing > _LEAST_FACING)
    pixels, own = view.project(points[rows])
    # Near its outline, a pixel is partly of the background.
    nearest = values_at(cv2.erode(depth, np.ones((3, 3), np.uint8)), pixels, cv2.INTER_NEAREST)[
        :, 0
    ]
    rgba = values_at(view.rgba, pixels, cv2.INTER_CUBIC)
    colours, cosines = np.zeros((len(points), 3), np.float32), np.zeros(len(points), np.float32)
    shown = (own < nearest + gap / facing[rows]) & (rgba[:, 3] == 255)
    colours[rows], cosines[rows] = rgba[:, :3], facing[rows] * shown
    return colours, cosines


def _gains(
    photos: Sequence[tuple[View, Array]], points: Array, normals: Array, gap: float
) -> Array:
    """(V, 3) the factors that even out the views' exposure and white balance."""
    rows = np.s_[:: len(points) // _EXPOSURE_SAMPLES + 1]
    samples = [_sampled(*photo, points[rows], normals[rows], gap) for photo in photos]
    colours, cosines = (np.array(part) for part in zip(*samples, strict=True))
    logs, weights = np.log(colours + 5), cosines[..., None] ** 2 * (colours > 20) * (colours < 250)
    gains, trust = np.zeros((len(photos), 1, 3)), weights
    for _ in range(20):
        true = (trust * (logs + gains)).sum(axis=0) / (trust.sum(axis=0) + 1e-9)
        gains = (trust * (true - logs)).sum(axis=1, keepdims=True) / (
            trust.sum(1, keepdims=True) + 1
        )
        # Glare and misplaced print are no matter of exposure.
        trust = weights / (1 + ((logs + gains - true) / 0.1) ** 2)
    return np.asarray(np.exp(gains[:, 0] - gains.mean(axis=0)))


def _blended(
    photos: Iterable[tuple[View, Array]], gains: Array, points: Array, normals: Array, gap: float
) -> Array:
    """(N, 3), and NaN where no view shows a point."""
    total, weighted = np.zeros((len(points), 1), np.float32), np.zeros(points.shape, np.float32)
    for photo, gain in zip(photos, gains.astype(np.float32), strict=True):
        colours, cosines = _sampled(*photo, points, normals, gap)
        total += (weights := cosines[:, None] ** _SHARPNESS)
        weighted += weights * gain * colours
    return np.asarray(weighted / np.where(total > 0, total, np.nan))


def _filled(picture: Array) -> Array:
    """8-bit, with each NaN replaced by the nearest colour."""
    if (unknown := np.isnan(picture[..., 0])).all():
        return BLANK
    nearest = ndimage.distance_transform_edt(unknown, return_distances=False, return_indices=True)
    return np.asarray(picture[tuple(nearest)].round().clip(0, 255).astype(np.uint8))

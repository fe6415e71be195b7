"""A model from a textured mesh, by rendering it from all round."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.sphere import even_directions
from mopg_ros.values import ObjectModel, check_diameter
from mopg_ros.vision.detector import DetectorSettings, sift
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.models.assemble import (
    NoTexture,
    Progress,
    ViewFeatures,
    assemble,
    no_progress,
    view_features,
)
from mopg_ros.vision.models.surfaces import surface_of_mesh
from mopg_ros.vision.models.symmetry import symmetries_of
from mopg_ros.vision.render import look_at, render

DEFAULT_VIEWS = 160
# The object's width in successive renders: what a camera within a robot's reach makes of it.
_PIXELS_ACROSS = (420, 300)
_RANGE_IN_DIAMETERS = 4.0
_MARGIN = 16
_MOST_THREADS = 8
_LENS_BLUR = 0.6
_POSITION_NOISE_PIXELS = 0.25
# Past a slope of about 70° a keypoint slides over the surface from one view to the next.
_MAX_SLOPE = 2.75


def model_from_mesh(
    mesh: TexturedMesh,
    name: str,
    views: int = DEFAULT_VIEWS,
    progress: Progress = no_progress,
    *,
    photographed: Sequence[ViewFeatures] = (),
    error: float = 0.0,
) -> ObjectModel:
    """Build the model of a mesh in metres. Its frame is the mesh's.

    A mesh without print gives a model without features, which is found by its edges and shape.
    One made from photographs brings their features, which are more exact than any render's, and
    the metres of `error` in its surface.
    """
    bounds = mesh.bounds
    diameter = float(np.linalg.norm(bounds[1] - bounds[0]))
    check_diameter(diameter, "check --units")
    surface = surface_of_mesh(mesh)
    if surface.colours[:, 3].any():
        with suppress(NoTexture):
            found = _rendered_features(mesh, diameter, views, error, progress)
            return replace(assemble(name, bounds, photographed, found), surface=surface)
    return ObjectModel.plain(name, bounds, replace(surface, symmetries=symmetries_of(surface)))


def _rendered_features(
    mesh: TexturedMesh, diameter: float, views: int, error: float, progress: Progress
) -> list[ViewFeatures]:
    centre, directions = mesh.bounds.mean(axis=0), even_directions(views)

    def look(index: int) -> ViewFeatures:
        eye = centre + directions[index] * diameter * _RANGE_IN_DIAMETERS
        focal = _PIXELS_ACROSS[index % len(_PIXELS_ACROSS)] * _RANGE_IN_DIAMETERS
        # Features that lean on the background then fail to recur, and are pruned.
        background = 40 + 60 * (index % 3)
        seen = _features_from(mesh, look_at(eye, centre), focal, background)
        return seen._replace(position_sigmas=np.hypot(seen.position_sigmas, error))

    pool = ThreadPoolExecutor(max(min(cv2.getNumThreads(), _MOST_THREADS), 1))
    try:
        pending = [pool.submit(look, index) for index in range(views)]
        return [view.result() for view in progress(pending, "rendering")]
    finally:
        pool.shutdown(cancel_futures=True)


def _features_from(
    mesh: TexturedMesh, T_model_camera: Array, focal: float, background: int
) -> ViewFeatures:
    T_camera_model = np.linalg.inv(T_model_camera)
    camera = _framing(transformed(T_camera_model, mesh.vertices), focal)
    image, depth = render([(mesh, T_camera_model)], camera, background)
    gray = cv2.GaussianBlur(cv2.cvtColor(image, cv2.COLOR_RGB2GRAY), (0, 0), _LENS_BLUR)
    keypoints, descriptors = sift(gray, DetectorSettings())
    depths = _surface_depths(depth, keypoints, focal)
    keypoints, descriptors, depths = (a[depths > 0] for a in (keypoints, descriptors, depths))
    rays = np.column_stack([camera.normalize(keypoints[:, :2]), np.ones(len(depths))])
    positions = transformed(T_model_camera, rays * depths[:, None])
    sigmas = _POSITION_NOISE_PIXELS * depths / focal
    return view_features(camera, T_model_camera, keypoints, descriptors, positions, sigmas)


def _framing(points: Array, focal: float) -> Camera:
    """The smallest image that holds the points."""
    pixels = focal * points[:, :2] / points[:, 2:]
    cx, cy = _MARGIN - pixels.min(axis=0)
    width, height = (np.ptp(pixels, axis=0) + 2 * _MARGIN).astype(int).tolist()
    return Camera(np.array([[focal, 0, cx], [0, focal, cy], [0, 0, 1]]), width, height)


def _surface_depths(depth: Array, keypoints: Array, focal: float) -> Array:
    """Depth at each keypoint, or 0 on the outline, at a step or on a steep slope."""
    corner = np.floor(keypoints[:, :2]).astype(int)
    across, down = (keypoints[:, :2] - corner).T
    square = [depth[corner[:, 1] + row, corner[:, 0] + col] for row in (0, 1) for col in (0, 1)]
    shares = [(1 - across) * (1 - down), across * (1 - down), (1 - across) * down, across * down]
    depths = np.sum(np.multiply(square, shares), axis=0)
    slopes = np.hypot(square[1] - square[0], square[2] - square[0]) * focal
    clearance = cv2.distanceTransform((depth > 0).astype(np.uint8), cv2.DIST_L2, 3)
    inside = clearance[corner[:, 1], corner[:, 0]] > 1.5 + keypoints[:, 2] / 2
    return np.where(inside & (slopes < _MAX_SLOPE * depths), depths, 0.0)

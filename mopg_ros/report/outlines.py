"""An object's modes, the hand, and what is in its way, as lines in an image."""

from collections.abc import Iterator

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.io.records import ImageResult
from mopg_ros.values import BOX_EDGES, REGION_WEIGHT, GraspEstimate, ObjectEstimate, ObjectModel

# Cells along a silhouette's longer side; and the widest gap between its points, in spacings.
_CELLS, _GAP = 240, 2.5
# Metres behind the tips from which parts are the wrist.
_HAND_SHOWN, _FAR_OUTSIDE = 0.095, 10**4


def outlines(
    found: ObjectEstimate, model: ObjectModel, result: ImageResult, width: int
) -> Iterator[tuple[float, Array]]:
    """Each mode's weight and its `outline`."""
    assert result.camera is not None
    T_fixed_camera = _eye(result)
    turns, positions, _ = found.mixture.pose_covariances()
    for weight, turn, position in zip(found.mixture.weights, turns, positions, strict=True):
        pose = np.linalg.solve(T_fixed_camera, pose_matrix(position, turn))
        strokes = outline(pose, model, result.camera, width) if weight >= REGION_WEIGHT else None
        if strokes is not None:
            yield float(weight), strokes


def outline(T_camera_model: Array, model: ObjectModel, camera: Camera, width: int) -> Array | None:
    """Strokes (S, 2, 2) from the edge of a picture so wide: round its surface, or along its box if
    the model has no whole one. None unless it is before the camera."""
    corners = transformed(T_camera_model, model.corners)
    if not np.isfinite(strokes := camera.project(corners)[BOX_EDGES]).all():
        return None
    if model.surface and model.has_whole_surface:
        pixels = camera.project(transformed(T_camera_model, model.surface.points))
        gap = _GAP * model.surface.spacing * camera.focal / corners[:, 2].mean()
        strokes = _round(pixels, gap) if np.isfinite(pixels).all() else strokes
    return np.asarray((strokes + 0.5) * width / camera.width)


def _round(pixels: Array, gap: float) -> Array:
    """Strokes round the area that points cover, and round its holes."""
    cell = max(np.ptp(pixels, axis=0).max() / _CELLS, gap / 8)
    margin = 2 * round(gap / cell / 2) + 3
    first = pixels.min(axis=0) - margin * cell
    columns, rows = np.rint((pixels - first) / cell).astype(int).T
    mask = np.zeros((rows.max() + margin + 1, columns.max() + margin + 1), np.uint8)
    mask[rows, columns] = 1
    closed = cv2.morphologyEx(mask, cv2.MORPH_CLOSE, np.ones((margin, margin), np.uint8))
    contours = sorted(
        cv2.findContours(closed, cv2.RETR_LIST, cv2.CHAIN_APPROX_SIMPLE)[0], key=cv2.contourArea
    )
    large = [c for c in contours[:-1] if cv2.contourArea(c) > 4 * margin**2] + contours[-1:]
    loops = [cv2.approxPolyDP(contour, 1.5, True)[:, 0] for contour in large]
    strokes = np.concatenate([np.stack([loop, np.roll(loop, 1, axis=0)], 1) for loop in loops])
    return np.asarray(first + cell * strokes)


def hand_outlines(grasp: GraspEstimate, result: ImageResult, width: int) -> list[Array]:
    """A polygon (P, 2) round each part of the hand at a grasp, in a picture so wide. The wrist is
    left out, since it would hide the object from a camera above."""
    assert grasp.gripper is not None
    polygons = []
    for part in grasp.gripper.parts(grasp.opening):
        pixels = pixels_of(transformed(grasp.T_fixed_grasp, part), result, width)
        if part[:, 2].max() > -_HAND_SHOWN and len(pixels) == len(part):
            polygons.append(cv2.convexHull(pixels.astype(np.float32))[:, 0])
    return polygons


def pixels_of(points: Array, result: ImageResult, width: int) -> Array:
    """(M, 2) in a picture so wide, of those points (N, 3) in the fixed frame that are before it."""
    assert result.camera is not None
    pixels = result.camera.project(transformed(np.linalg.inv(_eye(result)), points))
    scaled = (pixels[np.isfinite(pixels).all(axis=1)] + 0.5) * width / result.camera.width
    return np.asarray(scaled.clip(-_FAR_OUTSIDE, _FAR_OUTSIDE))


def _eye(result: ImageResult) -> Array:
    return np.eye(4) if result.T_fixed_camera is None else result.T_fixed_camera

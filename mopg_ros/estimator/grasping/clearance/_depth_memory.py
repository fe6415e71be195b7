"""The latest depth from a few viewpoints. Between sweeps only crops arrive, which are pasted in."""

import math
from dataclasses import dataclass
from functools import cached_property

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.appearance import straightened
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.estimator.grasping.clearance import _tuning as tuning
from mopg_ros.estimator.grasping.clearance._blobs import without_strays
from mopg_ros.estimator.grasping.clearance._depth_view import DepthView
from mopg_ros.estimator.scene.arm import Figure
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.values import DEPTH, FOCAL, CameraErrors, Picture

MAX_VIEWPOINTS = 6
_CELLS, _FARTHEST = 80_000, 20.0
# Radians round the scene within which a camera has not moved.
_AT_REST = 0.002
# Seconds between images, below which a hole must be in two to count.
_FLICKER = 0.11
# The share of a row or column that has readings, up to which it is a margin.
_MARGIN = 0.1


@dataclass(frozen=True, eq=False)
class _Keyframe:
    frame: FrameInfo
    """Of the newest part."""
    anchor: FrameInfo
    """Of the oldest."""
    raster: Array
    """The nearest reading in each cell of the image; 0 in a hole."""
    holes: Array
    """Where the latest image had none. In a video, the image before fills those in."""
    window: tuple[slice, slice]
    """The cells that have been looked at."""
    errors: CameraErrors
    settings: EstimatorSettings
    sensor: DepthModel

    @property
    def is_whole(self) -> bool:
        return bool(self.raster[self.window].shape == self.raster.shape)

    @cached_property
    def view(self) -> DepthView:
        """With the faults that have been found in its camera mended."""
        mean, camera = self.errors.mean, self.frame.camera
        whole, lens = camera.region, camera.refocused(1 + mean[FOCAL])
        depth, pinhole = straightened(self.raster, whole, lens, cv2.INTER_NEAREST)
        rows, columns = _without_margins(depth, self.window)
        turn, position = self.frame.corrected(mean)
        # The objects' poses are those of the colour image.
        cx, cy = (
            pinhole.cx + self.sensor.offset[0] * pinhole.fx - columns.start,
            pinhole.cy + self.sensor.offset[1] * pinhole.fy - rows.start,
        )
        readings = depth[rows, columns] * np.float32(1 + mean[DEPTH])
        return DepthView(
            self.frame.name,
            self.frame.stamp,
            pose_matrix(position, turn),
            pinhole._replace(cx=cx, cy=cy),
            without_strays(readings, pinhole.fx),
            self.sensor.sigma or self.settings.depth_noise,
            self._pose_covariance(quaternion.to_matrix(turn)),
            (float(self.errors.sigmas[DEPTH]), float(self.errors.sigmas[FOCAL])),
            self.sensor.edge_width,
        )

    def _pose_covariance(self, axes: Array) -> Array:
        """What all its views share, and this viewpoint's own error."""
        to_fixed = np.kron([[0, 1], [1, 0]], axes)
        settings = self.frame.loosened(self.settings)
        shift, turn = settings.camera_position_error, settings.camera_rotation_error
        own = np.repeat([shift, math.radians(turn)], 3) ** 2 * self.frame.posed
        return np.asarray(to_fixed @ self.errors.covariance[:6, :6] @ to_fixed.T + np.diag(own))


class DepthMemory:
    def __init__(self) -> None:
        self._keyframes: list[_Keyframe] = []

    def views(self, now: float, settings: EstimatorSettings) -> list[DepthView]:
        """Those that are not yet forgotten, newest first."""
        fresh = [k for k in self._keyframes if now - k.frame.stamp < settings.forget_after]
        return [keyframe.view for keyframe in fresh]

    def add(
        self,
        picture: Picture,
        frame: FrameInfo,
        errors: CameraErrors,
        settings: EstimatorSettings,
        sensor: DepthModel,
        figure: Figure | None = None,
    ) -> None:
        """Take in a picture that has depth. It replaces what its camera saw from near there, but
        for what the robot hides."""
        new = self._pasted(picture, frame, errors, settings, sensor, figure)
        separation, distance = math.radians(settings.viewpoint_separation), new.view.range

        def is_replaced(old: _Keyframe) -> bool:
            near = old.frame.step_to(frame, distance) < separation
            return old.frame.name == frame.name and near and new.is_whole >= old.is_whole

        kept = [new, *(old for old in self._keyframes if not is_replaced(old))]
        self._keyframes = sorted(kept, key=lambda k: -k.frame.stamp)[:MAX_VIEWPOINTS]

    def _pasted(
        self,
        picture: Picture,
        frame: FrameInfo,
        errors: CameraErrors,
        settings: EstimatorSettings,
        sensor: DepthModel,
        figure: Figure | None,
    ) -> _Keyframe:
        size = np.array([frame.camera.height, frame.camera.width])
        shape = np.maximum(size // math.ceil(math.sqrt(size.prod() / _CELLS)), 1)
        x, y, width, height = picture.region
        first, extent = np.array([y, x]) * shape / size, np.array([height, width]) * shape / size
        depth = np.ascontiguousarray(picture.depth, np.float32)
        (rows, row_edges), (columns, column_edges) = map(_cells_in, first, extent, depth.shape)
        raster, window, anchor = np.zeros(shape, np.float32), (rows, columns), frame
        holes, recent = np.ones(shape, bool), False
        for old in self._keyframes:
            same = old.frame.name == frame.name and old.raster.shape == raster.shape
            if same and old.is_whole and old.anchor.step_to(frame, old.view.range) < _AT_REST:
                raster, holes, window = old.raster.copy(), old.holes.copy(), old.window
                recent = frame.stamp - old.frame.stamp < _FLICKER
                anchor = frame if (width, height) == tuple(size[::-1]) else old.anchor
        cells = _nearest_in_cells(depth, row_edges, column_edges)
        kept = (cells == 0) & ~holes[rows, columns] & recent
        if figure:
            robot = figure.silhouette(frame.camera, frame.corrected(errors.mean), raster.shape)
            # What was seen where the robot is now has gone, or was the robot.
            raster[robot.holds(raster)] = 0
            kept |= robot.hides(cells, (rows, columns))
        raster[rows, columns], holes[rows, columns] = (
            np.where(kept, raster[rows, columns], cells),
            cells == 0,
        )
        return _Keyframe(frame, anchor, raster, holes, window, errors, settings, sensor)


def _without_margins(depth: Array, window: tuple[slice, slice]) -> tuple[slice, slice]:
    """Depth that is registered to a colour image leaves empty strips along its border. Those are
    outside the sensor's view, and no dark things."""
    known, trimmed = depth[window] > 0, []
    for axis, whole in enumerate(window):
        used = whole.start + np.flatnonzero(known.mean(axis=1 - axis) > _MARGIN)
        trimmed.append(slice(int(used[0]), int(used[-1]) + 1) if len(used) else whole)
    return trimmed[0], trimmed[1]


def _cells_in(first: float, extent: float, pixels: int) -> tuple[slice, Array]:
    """Along one axis: the cells that a picture covers, and the pixel at which each starts."""
    start = math.floor(first + 0.5 - 1e-6) if extent >= 1 else math.floor(first)
    end = max(round(first + extent), start + 1)
    edges = np.rint((np.arange(start, end + 1) - first) * pixels / extent)
    return slice(start, end), edges.clip(0, pixels).astype(np.int64)


@kernel
def _nearest_in_cells(depth: Array, row_edges: Array, column_edges: Array) -> Array:
    """The least valid reading in each cell, so that thin things are kept; 0 if there is none."""
    cells = np.zeros((len(row_edges) - 1, len(column_edges) - 1), np.float32)
    nearest = np.empty(depth.shape[1], np.float32)
    closest, farthest = np.float32(tuning.NEAREST_READING), np.float32(_FARTHEST)
    for i in range(len(cells)):
        top, nearest[:] = min(row_edges[i], depth.shape[0] - 1), farthest
        # Down each column first, since whole rows are compared at once.
        for row in range(top, max(row_edges[i + 1], top + 1)):
            for column in range(len(nearest)):
                reading, least = depth[row, column], nearest[column]
                nearest[column] = reading if (reading > closest) & (reading < least) else least
        for j in range(cells.shape[1]):
            left = min(column_edges[j], len(nearest) - 1)
            least = nearest[left]
            for column in range(left + 1, column_edges[j + 1]):
                least = min(least, nearest[column])
            cells[i, j] = least if least < farthest else 0.0
    return cells

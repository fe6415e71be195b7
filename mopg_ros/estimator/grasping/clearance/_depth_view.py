"""One viewpoint's depth: the surfaces that it shows, and the edges of what it leaves unseen."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.appearance import Lens
from mopg_ros.estimator.grasping.clearance import _tuning as tuning
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.convex import divisions
from mopg_ros.geometry.matrices import apply, block_at
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.vectors import add, put, vector_at

_NEIGHBOURS = np.ones((3, 3), np.uint8)
_UNKNOWN = np.float32(1e3)
_SPACING = 0.005
_DRAWN_WIDTH, _NOTABLE_POINTS, _NOTABLE_STEP = 160, 5, 0.05


class Changes(NamedTuple):
    come: Array
    """(N, 3) readings in space that was free."""
    has_moved_on: bool
    """Whether the camera now looks from elsewhere."""
    has_room: bool
    """Whether it sees space that was not free."""


@dataclass(frozen=True, eq=False)
class DepthView:
    name: str
    """Of the camera."""
    stamp: float
    T_fixed_camera: Array
    lens: Lens
    readings: Array
    """(H, W) metres along z, as a pinhole has them; 0 in a hole."""
    noise: float = 0.0
    """Of one reading at 1 m."""
    covariance: Array | None = None
    """(6, 6) of the camera's pose along the fixed axes, translation first."""
    scale_errors: tuple[float, float] = (0.0, 0.0)
    """The relative deviations of its depths and of its focal length."""
    edge_width: float = 0.0
    """Radians: the sigma of its sensor's blur."""
    up: Array | None = None
    """(3,) in the fixed frame; without it, things may stand along any ray."""

    @cached_property
    def range(self) -> float:
        """The median reading."""
        sample = self.readings[::4, ::4]
        return float(np.median(sample[sample > 0])) if sample.any() else 1.0

    @cached_property
    def tolerance(self) -> float:
        """By how much two readings of one surface may differ."""
        return tuning.SURFACE_SLACK + float(self.noise_at(np.array(self.range)))

    def noise_at(self, depths: Array) -> Array:
        """The most by which noise moves readings of these depths."""
        return np.asarray(3 * self.noise * depths**2)

    @cached_property
    def bounded(self) -> Array:
        """The readings, with each wide hole at the nearest depth that a thing in it may have."""
        if not self._cores.any():
            return self.readings
        holes = (self.readings == 0).astype(np.uint8)
        count, found = cv2.connectedComponents(cv2.dilate(self._cores, self._disc))
        labels = np.asarray(found, np.int32)
        wide, radii, rims = labels > 0, np.zeros(count), np.full(count, _UNKNOWN)
        np.maximum.at(radii, labels[wide], cv2.distanceTransform(holes, cv2.DIST_L2, 3)[wide])
        np.minimum.at(rims, labels[wide], nearest_around(self.readings, 2)[wide])
        cells = np.minimum(tuning.SLENDERNESS * 2 * radii, 2 * radii + self._rises(labels, count))
        heights = np.minimum(cells * rims / self.lens.fx, tuning.TALLEST_UNSEEN)
        tops = np.where(rims < _UNKNOWN, rims - heights, 0).clip(0.01)
        return np.where(wide, tops[labels], self.readings).astype(np.float32)

    def _rises(self, labels: Array, count: int) -> Array:
        """By label, the cells by which a thing that stands in a hole may come nearer along the
        rays. Seen from the side, its height would show as the hole's length."""
        rises = np.full(count, np.inf)
        for label in range(1, count) if self.up is not None else ():
            rows, columns = np.nonzero(labels == label)
            rays = self.points_at(rows, columns, np.ones(len(rows))) - self.T_fixed_camera[:3, 3]
            rays /= np.linalg.norm(rays, axis=1, keepdims=True)
            angles = np.arccos((-rays @ self.up).clip(-1, 1))
            rises[label] = (
                self.lens.fx * np.ptp(angles) / np.tan(angles.min().clip(1e-6, np.pi / 2))
            )
        return rises

    @cached_property
    def _disc(self) -> Array:
        """The narrowest thing, in pixels."""
        across = max(round(tuning.NARROWEST_THING * self.lens.fx / self.range), 2) | 1
        return cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (across, across))

    @cached_property
    def _cores(self) -> Array:
        """Where that would be wholly in a hole."""
        return cv2.erode((self.readings == 0).astype(np.uint8), self._disc)

    @cached_property
    def filled(self) -> Array:
        """The same, with each narrow hole as near as its rim."""
        return grown(self.bounded, self.bounded == 0, self.readings.size)

    @cached_property
    def smooth(self) -> Array:
        """The same without the peaks of the noise, of which the hand would else keep clear."""
        return cv2.bilateralFilter(self.filled, 5, self.tolerance / 2, 2.0)

    @cached_property
    def _free(self) -> Array:
        """How far each ray and its neighbours are surely free. Beyond the border nothing is."""
        return cv2.erode(self.filled, _NEIGHBOURS, borderValue=(0,))

    def room_behind(self, points: Array) -> Array:
        """(N,) metres from each point to the surface behind it: negative where the point is
        hidden, and -inf outside the image."""
        return _room_behind(self._free, self.lens, np.linalg.inv(self.T_fixed_camera), points)

    def reading_behind(self, points: Array) -> Array:
        """The same by the point's own pixel alone, and -inf in a hole."""
        return _room_behind(self.readings, self.lens, np.linalg.inv(self.T_fixed_camera), points)

    def cells_of(self, points: Array) -> tuple[Array, Array, Array]:
        """The row and the column (N,) nearest to each point, and its `reading_behind`."""
        rows, columns, _ = _projected(self.lens, self.T_fixed_camera, points)
        height, width = self.readings.shape
        rows, columns = rows.clip(0, height - 1), columns.clip(0, width - 1)
        return rows.astype(int), columns.astype(int), self.reading_behind(points)

    def changes_from(self, earlier: Sequence["DepthView"]) -> Changes:
        """Since its camera's view among those. It is quick, and goes by a ninth of the pixels."""
        old = next((view for view in earlier if view.name == self.name), None)
        if old is None:
            return Changes(self._sample, True, True)
        free, pose = cv2.erode(self.readings, _NEIGHBOURS), np.linalg.inv(self.T_fixed_camera)
        come = self._sample[old.room_behind(self._sample) > self.tolerance]
        gone = np.sum(_room_behind(free, self.lens, pose, old._sample) > self.tolerance)
        return Changes(
            come[: len(come) * (len(come) >= _NOTABLE_POINTS)],
            old._step_to(self) > _NOTABLE_STEP,
            bool(gone >= _NOTABLE_POINTS),
        )

    def _step_to(self, other: "DepthView") -> float:
        """How far the camera, or the middle of its image, has moved; as a share of the range."""
        ends = [[0, 0], [0, 0], [0, self.range], [1, 1]]
        gaps = (self.T_fixed_camera - other.T_fixed_camera) @ ends
        return float(np.linalg.norm(gaps, axis=0).max()) / self.range

    @cached_property
    def _sample(self) -> Array:
        """Of the readings; and of the wide holes, a little below the top of what they may hold."""
        depth, cores = self.readings[::3, ::3], self._cores[::3, ::3] > 0
        if cores.any():
            depth = np.where(cores, self.bounded[::3, ::3] + 2 * tuning.NARROWEST_THING, depth)
        rows, columns = np.nonzero(depth)
        return self.points_at(3 * rows, 3 * columns, depth[rows, columns])

    def surface(self, where: Array) -> Array:
        """(N, 3) the readings in a mask (H, W), in the fixed frame; but for those that may fly
        behind an edge."""
        rows, columns = np.nonzero(where & ~self._doubtful)
        return self.points_at(rows, columns, self.smooth[rows, columns])

    def shadows(self) -> Array:
        """(N, 3) the edges of unseen space within the image: holes, and the walls along the rays
        from each step down to what is behind it."""
        depth = self.filled
        rows, columns = np.nonzero(self._doubtful)
        flying = self.points_at(rows, columns, depth[rows, columns])
        drops = cv2.dilate(depth, cv2.getStructuringElement(cv2.MORPH_CROSS, (3, 3))) - depth
        rows, columns = np.nonzero(drops > self.tolerance)
        lengths = np.minimum(drops[rows, columns], 2 * self.range)
        edge, share = divisions(lengths, _SPACING)
        rows, columns = rows[edge], columns[edge]
        walls = self.points_at(rows, columns, depth[rows, columns] + share * lengths[edge])
        return np.vstack([flying, walls])

    def border(self) -> Array:
        """(N, 3) the surface along the image's border."""
        ring = np.ones(self.readings.shape, bool)
        ring[1:-1, 1:-1] = False
        rows, columns = np.nonzero(ring)
        return self.points_at(rows, columns, self.filled[rows, columns])

    @cached_property
    def _doubtful(self) -> Array:
        behind_a_step = self.filled - cv2.erode(self.filled, _NEIGHBOURS) > self.tolerance
        return np.asarray(behind_a_step | (self.readings == 0))

    def points_at(self, rows: Array, columns: Array, depths: Array) -> Array:
        """(N, 3) in the fixed frame."""
        cells = (np.ascontiguousarray(part, float) for part in (rows, columns, depths))
        return _points_at(self.lens, np.ascontiguousarray(self.T_fixed_camera, float), *cells)


def drawn_view(camera: Camera, T_fixed_camera: Array, points: Array) -> DepthView:
    """The depth that a camera would have of nothing but these points (N, 3)."""
    shrink = _DRAWN_WIDTH / camera.width
    (fx, _, cx), (_, fy, cy), _ = camera.matrix.tolist()
    lens = Lens(fx, fy, cx, cy).scaled(shrink, shrink)
    depth = np.full((max(round(camera.height * shrink), 1), _DRAWN_WIDTH), _UNKNOWN)
    rows, columns, z = _projected(lens, T_fixed_camera, points)
    inside = (rows >= 0) & (rows < len(depth)) & (columns >= 0) & (columns < _DRAWN_WIDTH)
    np.minimum.at(depth, (rows[inside].astype(int), columns[inside].astype(int)), z[inside])
    return DepthView(
        "", 0.0, T_fixed_camera, lens, cv2.morphologyEx(depth, cv2.MORPH_OPEN, _NEIGHBOURS)
    )


def _projected(lens: Lens, T_fixed_camera: Array, points: Array) -> tuple[Array, Array, Array]:
    """The rounded rows and columns of points (N, 3), and their depths."""
    x, y, z = transformed(np.linalg.inv(T_fixed_camera), points).T
    z = z.clip(1e-6)
    return np.rint(y / z * lens.fy + lens.cy), np.rint(x / z * lens.fx + lens.cx), z


def grown(depth: Array, holes: Array, steps: int) -> Array:
    """(H, W) with the readings spread by so many cells through a mask of holes, nearest first."""
    for _ in range(steps):
        nearest = nearest_around(depth, 1)
        if not (reached := holes & (depth == 0) & (nearest < _UNKNOWN)).any():
            break
        depth = np.where(reached, nearest, depth)
    return depth


def nearest_around(depth: Array, reach: int) -> Array:
    """(H, W) the least reading within so many cells; far off where there is none."""
    known = np.where(depth > 0, depth, _UNKNOWN)
    return cv2.erode(known, _NEIGHBOURS, iterations=reach)


@kernel
def _room_behind(depth: Array, lens: Lens, T_camera_fixed: Array, points: Array) -> Array:
    rooms, (rows, columns) = np.full(len(points), -np.inf), depth.shape
    turn, shift = block_at(T_camera_fixed, 0, 0), vector_at(T_camera_fixed.T, 3)
    for i in range(len(points)):
        x, y, z = add(apply(turn, vector_at(points, i)), shift)
        u, v = x / z * lens.fx + lens.cx + 0.5, y / z * lens.fy + lens.cy + 0.5
        if z > 0 and 0 <= u < columns and 0 <= v < rows and depth[int(v), int(u)] > 0:
            rooms[i] = depth[int(v), int(u)] - z
    return rooms


@kernel
def _points_at(
    lens: Lens, T_fixed_camera: Array, rows: Array, columns: Array, depths: Array
) -> Array:
    points = np.empty((len(depths), 3))
    turn, shift = block_at(T_fixed_camera, 0, 0), vector_at(T_fixed_camera.T, 3)
    for i, z in enumerate(depths):
        local = (columns[i] - lens.cx) / lens.fx * z, (rows[i] - lens.cy) / lens.fy * z, z
        put(points[i], add(apply(turn, local), shift))
    return points

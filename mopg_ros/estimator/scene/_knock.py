"""Whether a camera that should stand still has moved, by its background in two pictures.

Anything that has stayed put proves it still. A bin that slides moves only its own part of the
picture, and leaves the ground as level as it was.
"""

import math

import cv2
import numpy as np

from mopg_ros._common import Array, weakly_cached
from mopg_ros.estimator.modalities import Lens
from mopg_ros.estimator.scene import _tuning as tuning
from mopg_ros.estimator.scene._backdrop import Backdrop

_CELL, _WINDOW, _TILES = 20, 13, (8, 6)
# Pixels by which a corner may miss its start when it is followed there and back.
_ROUND_TRIP = 0.3


def has_moved(before: Backdrop, after: Backdrop) -> bool | None:
    """None if the background cannot tell."""
    spots, steps = _flow(before, after)
    moved, unmoved = steps > tuning.KNOCK, tuning.UNMOVED_SHARE * tuning.KNOCK
    if np.sum(steps < unmoved) >= max(
        tuning.FEWEST_STILL, tuning.STILL_FOR_EACH_MOVED * moved.sum()
    ):
        return False
    tilt, rise = _change_of_ground(before, after)
    if not math.isnan(tilt):
        moved &= _on_ground(before, spots)
    cells = before.thumbnail[0].size / _CELL**2
    if tilt > tuning.KNOCK or moved.sum() > max(tuning.MOVED_SHARE * cells, tuning.FEWEST_STILL):
        return True
    return False if math.hypot(tilt, rise / 2) < unmoved else None


def _flow(before: Backdrop, after: Backdrop) -> tuple[Array, Array]:
    """The corners that can be followed: their x / z and y / z (N, 2), and the radians (N,) by which
    they have moved."""
    (old, lens), (new, _) = before.thumbnail, after.thumbnail
    if not len(corners := _corners_of(before)) or old.shape != new.shape:
        return np.zeros((0, 2)), np.zeros(0)
    # The gain is evened out, since the flow takes any change of brightness for a motion.
    new = cv2.convertScaleAbs(new, alpha=float(old.mean() / max(new.mean(), 1.0)))
    there, found = _followed(old, new, corners)
    back, returned = _followed(new, old, there)
    sure = found & returned & (np.linalg.norm(back - corners, axis=1) < _ROUND_TRIP)
    steps = np.linalg.norm(there - corners, axis=1) / lens.fx
    return (corners[sure] - lens[2:]) / lens[:2], steps[sure]


def _followed(old: Array, new: Array, corners: Array) -> tuple[Array, Array]:
    places, found, _ = cv2.calcOpticalFlowPyrLK(
        old, new, corners, corners.copy(), winSize=(_WINDOW, _WINDOW)
    )
    return places, found[:, 0] > 0


@weakly_cached
def _corners_of(backdrop: Backdrop) -> Array:
    """(N, 2) the best pixel of each cell that has a corner."""
    strengths = cv2.cornerMinEigenVal(cv2.blur(backdrop.thumbnail[0], (3, 3)), _WINDOW // 2)
    rows, columns = (length // _CELL for length in strengths.shape)
    cells = strengths[: rows * _CELL, : columns * _CELL].reshape(rows, _CELL, columns, _CELL)
    by_cell = cells.swapaxes(1, 2).reshape(rows, columns, _CELL**2)
    row, column = np.nonzero(by_cell.max(axis=2) > tuning.FAINTEST_CORNER)
    y, x = np.divmod(by_cell[row, column].argmax(axis=1), _CELL)
    return np.column_stack([column * _CELL + x, row * _CELL + y]).astype(np.float32)


def _on_ground(backdrop: Backdrop, spots: Array) -> Array:
    """(N,) whether all of the window round each spot is."""
    ground = backdrop.ground
    side = round(_WINDOW * ground.lens.fx / backdrop.thumbnail[1].fx) | 1
    inner = cv2.erode((ground.labels > 0).astype(np.uint8), np.ones((side, side)))
    pixels = np.rint(spots * ground.lens[:2] + ground.lens[2:]).astype(int)
    x, y = pixels.clip(0, np.subtract(inner.shape[::-1], 1)).T
    return np.asarray(inner[y, x] > 0)


def _change_of_ground(before: Backdrop, after: Backdrop) -> tuple[float, float]:
    """Of the largest plane: the radians by which it has tilted, and the share of its distance by
    which it has come nearer. NaN unless it has changed as a whole, or is as level as it was.

    A plane is linear in inverse depth. Fitting the change, and not each picture, cancels the warp
    that a sensor gives it.
    """
    old, new = before.ground, after.ground
    if not len(old.planes) or old.labels.shape != new.labels.shape:
        return math.nan, math.nan
    plane = old.planes[before.shares.argmax()]
    own = np.append(False, (old.planes == plane).all(axis=1))[old.labels]
    both = own & (new.labels > 0) & (old.depth > 0) & (new.depth > 0)
    change = np.divide(old.depth - new.depth, old.depth * new.depth, 0 * old.depth, where=both)
    rays, changes = _in_tiles(both, change, old.lens)
    if len(changes) < 2 * len(plane) or np.linalg.cond(rays) > 30:
        return math.nan, math.nan
    slopes = np.linalg.lstsq(rays, plane[3] * changes, rcond=None)[0]
    rise = float(slopes @ plane[:3])
    if abs(rise) > tuning.COVERED_GROUND:
        return math.nan, math.nan
    tilt, reach = float(np.linalg.norm(slopes - rise * plane[:3])), rays[:, :2].std(axis=0).max()
    misfit = np.median(np.abs(rays @ slopes - plane[3] * changes)) / reach
    # Noise leaves a misfit too, but averages out of the tilt. A median misfit is 2/3 of a sigma.
    two_sigmas = 3 * misfit / math.sqrt(len(changes))
    is_level = tilt < tuning.KNOCK and two_sigmas < tuning.UNMOVED_SHARE * tuning.KNOCK
    return (tilt, rise) if is_level or misfit < tuning.TILT_MISFIT * tilt else (math.nan, math.nan)


def _in_tiles(mask: Array, values: Array, lens: Lens) -> tuple[Array, Array]:
    """The mean ray (T, 3) and value (T,) within a mask, of each tile that it half fills."""
    rows, columns = np.indices(mask.shape, np.float32)
    parts = np.dstack([(columns - lens.cx) / lens.fx, (rows - lens.cy) / lens.fy, mask, values])
    means = cv2.resize(parts * mask[..., None], _TILES, interpolation=cv2.INTER_AREA).reshape(-1, 4)
    means = means[means[:, 2] > 0.5].astype(float)
    return means[:, :3] / means[:, 2:3], means[:, 3] / means[:, 2]

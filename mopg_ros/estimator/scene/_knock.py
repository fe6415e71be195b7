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
    starts, ends = _flow(before, after)
    lens = before.thumbnail[1]
    spots, steps = (starts - lens[2:]) / lens[:2], np.linalg.norm(ends - starts, axis=1) / lens.fx
    moved, unmoved = steps > tuning.KNOCK, tuning.UNMOVED_SHARE * tuning.KNOCK
    if np.sum(steps < unmoved) >= max(
        tuning.FEWEST_STILL, tuning.STILL_FOR_EACH_MOVED * moved.sum()
    ):
        return False
    if _is_still_round(before, after, starts[moved], ends[moved]):
        return False
    tilt, rise = _change_of_ground(before, after)
    if not math.isnan(tilt):
        moved &= _on_ground(before, spots)
    cells = before.thumbnail[0].size / _CELL**2
    if tilt > tuning.KNOCK or moved.sum() > max(tuning.MOVED_SHARE * cells, tuning.FEWEST_STILL):
        return True
    return False if math.hypot(tilt, rise / 2) < unmoved else None


def _flow(before: Backdrop, after: Backdrop) -> tuple[Array, Array]:
    """The corners that can be followed: their pixels (N, 2) in each thumbnail."""
    old, new = before.thumbnail[0], after.thumbnail[0]
    if not len(corners := _corners_of(before)) or old.shape != new.shape:
        return np.zeros((0, 2)), np.zeros((0, 2))
    # The gain is evened out, since the flow takes any change of brightness for a motion.
    new = cv2.convertScaleAbs(new, alpha=float(old.mean() / max(new.mean(), 1.0)))
    there, found = _followed(old, new, corners)
    back, returned = _followed(new, old, there)
    sure = found & returned & (np.linalg.norm(back - corners, axis=1) < _ROUND_TRIP)
    return corners[sure], there[sure]


def _is_still_round(before: Backdrop, after: Backdrop, starts: Array, ends: Array) -> bool:
    """Whether the picture round some moved corners (N, 2) has not gone along with them. A table's
    grain may have no corners, and still show that."""
    if len(starts) < tuning.FEWEST_STILL:
        return False
    if (motion := cv2.estimateAffinePartial2D(starts, ends, method=cv2.LMEDS)[0]) is None:
        return False
    old, new = (_grain(each.thumbnail[0]) for each in (before, after))
    carried = cv2.warpAffine(old, motion, old.shape[::-1], borderMode=cv2.BORDER_REPLICATE)
    inside = np.zeros_like(old)
    cv2.fillConvexPoly(inside, cv2.convexHull(np.vstack([starts, ends]).astype(np.int32)), (1.0,))
    size = old.shape[1] // _CELL, len(old) // _CELL
    parts = np.dstack([np.abs(new - old), np.abs(new - carried), inside])
    stayed, went, covered = cv2.resize(parts, size, interpolation=cv2.INTER_AREA).reshape(-1, 3).T
    stayed, went = (misfit[covered == 0] + tuning.FAINTEST_GRAIN for misfit in (stayed, went))
    return bool(np.sum(2 * stayed < went) >= tuning.FEWEST_STILL + np.sum(2 * went < stayed))


def _grain(grey: Array) -> Array:
    """Without the shading, which stays with the lens."""
    values = grey.astype(np.float32)
    return np.asarray(cv2.GaussianBlur(values, (0, 0), 1) - cv2.GaussianBlur(values, (0, 0), 4))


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

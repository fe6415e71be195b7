"""How far depth strays from a plane, where the scene is flattest."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.cameras import _tuning as tuning
from mopg_ros.estimator.cameras._readings import inverse

_FEWEST_PAIRS = 10


def roughness(depth: Array, focal: float) -> tuple[float, float]:
    """The sigmas at 1 m of what neighbouring pixels do not share, and of what they do; NaN if
    there are too few readings. `depth` is (H, W) metres, and `focal` is in its pixels."""
    side = min(max(round(tuning.TILE * focal), tuning.TILE_READINGS), min(depth.shape) - 1)
    if side < tuning.TILE_READINGS:
        return math.nan, math.nan
    across = np.linspace(0, side - 1, tuning.TILE_READINGS).round().astype(int)
    y, x = (each.ravel() for each in np.meshgrid(across, across))
    corners = (np.linspace(0, length - side - 1, tuning.TILES) for length in depth.shape)
    top, left = (each.reshape(-1, 1).astype(int) for each in np.meshgrid(*corners))
    here, beside = (inverse(depth[top + y, left + x + step]).astype(float) for step in (0, 1))
    paired = (here > 0) & (beside > 0)
    if not (usable := paired.sum(axis=1) >= _FEWEST_PAIRS).any():
        return math.nan, math.nan
    here, beside, paired = here[usable], beside[usable], paired[usable]

    basis, known = np.column_stack([np.ones(len(x)), x, y]), here > 0
    normal = (known @ (basis[:, :, None] * basis[:, None]).reshape(-1, 9)).reshape(-1, 3, 3)
    planes = np.linalg.solve(normal + 1e-9 * np.eye(3), (here @ basis)[..., None])[..., 0]
    total = (known * (here - planes @ basis.T) ** 2).sum(axis=1) / (known.sum(axis=1) - 3)
    unshared = (paired * (beside - here - planes[:, 1:2]) ** 2).sum(axis=1) / paired.sum(axis=1) / 2

    # Tiles of one plane differ by chance, so all count that are near to the flattest share.
    flat = total <= 3 * np.quantile(total, tuning.FLAT_SHARE)
    noise = float(np.median(unshared[flat]))
    return math.sqrt(noise), math.sqrt(max(np.median(total[flat]) - noise, 0))

"""A model's depth as the sensor would report it, which blurs each step over several pixels."""

import math

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.modalities import _tuning as tuning
from mopg_ros.estimator.modalities._canvas import Layer, depth_at
from mopg_ros.estimator.modalities._visibility import DepthBuffer, cell_at

# A ring of radius √2 has the variance of a unit Gaussian.
_RING = math.sqrt(2) * np.array([(math.cos(a), math.sin(a)) for a in np.arange(8) * math.tau / 8])


@kernel
def smear_of(buffer: DepthBuffer, layer: Layer, edge_width: float) -> Array:
    """For each cell of the buffer, the metres that the blur adds to the model's depth. Beside the
    model, the picture's own depth stands in for what is there."""
    smear: Array = np.zeros(buffer.nearest.shape)
    if 2 * edge_width < buffer.cell or layer.depth.size == 1:
        return smear
    for row in range(smear.shape[0]):
        for column in range(smear.shape[1]):
            own = buffer.nearest[row, column]
            if own == math.inf:
                continue
            x, y = (
                buffer.left + (column + 0.5) * buffer.cell,
                buffer.top + (row + 0.5) * buffer.cell,
            )
            most = tuning.SMEARED_STEP * edge_width * own
            for k in range(len(_RING)):
                u, v = edge_width * _RING[k, 0], edge_width * _RING[k, 1]
                other = buffer.nearest[cell_at(buffer, x + u, y + v)]
                if other == math.inf:
                    other = max(depth_at(layer, x + 2 * u, y + 2 * v), own)
                smear[row, column] += min(max(other - own, -most), most) / len(_RING)
    return smear

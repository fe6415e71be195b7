"""The risk that the hand would touch a blemish, where it should touch the object."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.estimator.appearance import blemishes_in
from mopg_ros.estimator.following import Imprint
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping.candidates import Candidates
from mopg_ros.estimator.modalities import Alignment
from mopg_ros.estimator.tracking import Track
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.matrices import apply, block_at, transposed
from mopg_ros.geometry.normal import above
from mopg_ros.geometry.vectors import subtract, vector_at
from mopg_ros.geometry.voxels import cell_of
from mopg_ros.values import Cup

NO_BLEMISHES = np.zeros((0, 3))
_CELL = 0.003


class Blemishes(NamedTuple):
    """One object's, by the last time that each camera inspected it."""

    offsets: dict[str, Array]
    """(N, 3) from its centre, along the fixed axes."""
    stamp: float = -math.inf
    imprint: Imprint | None = None
    """Of the image that was inspected last."""

    def with_image(self, alignment: Alignment, track: Track) -> "Blemishes":
        """With the object's newest. It is inspected if it looks otherwise, or now and then."""
        frame, (shortest, longest) = track.newest.frame, tuning.INSPECTION_PERIODS
        age, seen = frame.stamp - self.stamp, (alignment.hypothesis.pose, alignment.canvas)
        if age < shortest or (age < longest and self.imprint and not self.imprint.is_marked(*seen)):
            return self
        if len(found := blemishes_in(alignment)):
            found = found[np.unique(cell_of(found, _CELL), return_index=True)[1]]
        offsets = quaternion.rotate(np.array(frame.pose[0]), found)
        earlier = self.offsets if self.stamp >= track.moved_at else {}
        return Blemishes(
            earlier | {frame.name: offsets}, frame.stamp, Imprint.of(track.known, *seen)
        )

    def round(self, centre: Array) -> Array:
        """(N, 3) in the fixed frame."""
        return np.asarray(np.vstack([NO_BLEMISHES, *self.offsets.values()]) + centre)


def contact_risks(candidates: Candidates, rows: Array, poses: Array, blemishes: Array) -> Array:
    """(R,) for some candidates at T_fixed_grasp (R, 4, 4), with blemishes (N, 3) in that frame."""
    if isinstance(tool := candidates.gripper.tool, Cup):
        boxes = np.tile([0.0, 0.0, -tool.compliance, tool.compliance], (len(rows), 1))
        rounding = tool.diameter / 2
    else:
        boxes = np.tile([0.0, tool.width / 2, -tool.length, 0.0], (len(rows), 1))
        boxes[:, 0], rounding = candidates.widths[rows] / 2, tuning.UNINSPECTED
    return _risks(np.ascontiguousarray(poses), boxes, rounding, blemishes)


@kernel
def _risks(poses: Array, boxes: Array, rounding: float, blemishes: Array) -> Array:
    """Each touches two rectangles, with that much round them: at ±x, within ±y, and between two
    values of z."""
    risks = np.empty(len(poses))
    for r in range(len(poses)):
        back, origin = transposed(block_at(poses[r], 0, 0)), vector_at(poses[r].T, 3)
        least = math.inf
        for n in range(len(blemishes)):
            x, y, z = apply(back, subtract(vector_at(blemishes, n), origin))
            beyond = max(boxes[r, 2] - z, z - boxes[r, 3], 0.0)
            squared = (abs(x) - boxes[r, 0]) ** 2 + max(abs(y) - boxes[r, 1], 0.0) ** 2
            least = min(least, squared + beyond**2)
        risks[r] = tuning.REAL_BLEMISH * above(math.sqrt(least), rounding, tuning.STRAY)
    return risks

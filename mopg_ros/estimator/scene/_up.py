"""Which way is up: away from the plane that bears the objects."""

import math
from collections.abc import Sequence

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.scene import _tuning as tuning
from mopg_ros.estimator.scene._backdrop import Backdrop
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import Track
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.poses import Pose
from mopg_ros.geometry.vectors import turn_between

_Z = np.array([0.0, 0.0, 1.0])
_REMEDY = "set support_plane to a frame whose z is up"


class Vertical:
    """A declared table decides. Otherwise the ground in the depth does, and where none shows, the
    fixed frame's z."""

    def __init__(self) -> None:
        self.table: Pose | None = None
        self._is_posed = True
        self._measured: Array | None = None
        self._doubt, self._confirmed_at = "", -math.inf
        """When the ground last showed the fixed frame's z to be up."""

    @property
    def axes(self) -> Array:
        """(3, 3) two level directions, and up, as columns. While in doubt it is only a guess."""
        if self.table is not None:
            return quaternion.to_matrix(self.table[0])
        guess = _Z if self._is_posed else -_Z
        up = guess if self._measured is None else self._measured
        side = math.copysign(1.0, up[2])
        turn = turn_between((0.0, 0.0, side), tuple(up.tolist()))
        return np.asarray(quaternion.to_matrix(turn) * [1.0, side, side])

    @property
    def table_height(self) -> float | None:
        """Along up, if a table is declared."""
        return None if self.table is None else float(self.axes[:, 2] @ self.table[1])

    @property
    def doubt(self) -> str:
        """Why up is not known, and what to do; empty if it is."""
        if self.table is not None:
            return ""
        if self._measured is None and not (self._is_posed or self._doubt):
            return f"no ground in the depth shows which way is up; set fixed_frame, or {_REMEDY}"
        return self._doubt

    def declare(self, table: Pose | None, is_posed: bool) -> None:
        if is_posed != self._is_posed:
            self._measured, self._doubt, self._confirmed_at = None, "", -math.inf
        self.table, self._is_posed = table, is_posed

    def observe(self, backdrop: Backdrop, tracks: Sequence[Track]) -> None:
        """Given the objects that its picture shows."""
        stamp = backdrop.frame.stamp
        is_recent = 0 <= stamp - self._confirmed_at < tuning.LEVEL_PERIOD
        if self.table is not None or not tracks or is_recent:
            return
        normals, weights = _grounds(backdrop, tracks)
        hidden = tuning.HIDDEN_GROUND[self._is_posed]
        if not self._is_posed:
            # A camera that serves a hand looks down on the objects, and sees a bin's walls aslant.
            weights *= np.abs(backdrop.ground.planes[:, 2])
        if weights.sum() < hidden:
            return
        is_level = normals @ normals.T > math.cos(tuning.LEVEL)
        expected = _Z if self._measured is None and self._is_posed else self._measured
        agrees = normals @ (0 * _Z if expected is None else expected) > math.cos(tuning.LEVEL)
        weights = weights * np.where(agrees, tuning.AS_EXPECTED, 1.0)
        own = is_level[(is_level @ weights).argmax()]
        up, rivals = normals[(own * weights).argmax()], weights @ ~own + hidden
        if weights @ own > rivals * (1 if agrees[own].any() else tuning.CLEAR_ODDS):
            self._adopt(up, backdrop.frame)
        elif weights @ own > rivals or (is_level @ weights)[~own].any():
            self._doubt = f"the depth shows no one plane that bears the objects; {_REMEDY}"

    def _adopt(self, up: Array, frame: FrameInfo) -> None:
        slope = math.acos(min(max(up[2], -1.0), 1.0)) if self._is_posed else math.pi
        self._doubt = ""
        if slope < tuning.LEVEL:
            self._measured, self._confirmed_at = None, frame.stamp
        elif slope < tuning.STEEPEST_SLOPE:
            self._doubt = (
                f"the ground is {math.degrees(slope):.0f}° off the fixed frame's level, and either "
                f"may be the one that slopes; {_REMEDY}"
            )
        elif self._is_posed and _is_level_from_a_body_frame(up, frame):
            self._doubt = (
                f"the ground would be level if {frame.name!r} were a body frame, with x forward; "
                f"give the camera an optical frame, or {_REMEDY}"
            )
        elif self._measured is None or self._measured @ up < math.cos(tuning.NOTABLE_TILT):
            self._measured = up


def _is_level_from_a_body_frame(up: Array, frame: FrameInfo) -> bool:
    """For a frame that is not named as an optical one. Taken for one, it misplaces all poses."""
    if not frame.name or "optical" in frame.name.lower():
        return False
    axes = quaternion.to_matrix(frame.pose[0])
    right, down, forward = up @ axes
    return bool(axes[2] @ [forward, -right, -down] > math.cos(tuning.LEVEL))


def _grounds(backdrop: Backdrop, tracks: Sequence[Track]) -> tuple[Array, Array]:
    """The planes' normals (P, 3) in the fixed frame; and the weight (P,) of each as the ground, by
    how much of the picture it fills and how closely the objects lie on it."""
    turn, eye = backdrop.frame.pose
    planes, bearing = backdrop.ground.planes, np.zeros(len(backdrop.ground.planes))
    normals = planes[:, :3] @ quaternion.to_matrix(turn).T
    for track in tracks:
        points = track.known.samples_at(track.pose)
        gaps = ((points - eye) @ normals.T + planes[:, 3]).min(axis=0)
        is_wide = backdrop.ground.counts_for(track.known.radius)[1:]
        bearing += is_wide * np.exp(-np.abs(gaps) / tuning.BEARING) / len(tracks)
    return normals, backdrop.shares * bearing

"""Whether an object is still where it was: a Bernoulli filter over the images of all cameras."""

import math
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array, remember
from mopg_ros.estimator.matching import KnownModel
from mopg_ros.estimator.modalities import is_mostly_plain
from mopg_ros.estimator.smoothing import FrameInfo, Keyframe
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.geometry.poses import Pose
from mopg_ros.mixture.operations.components import mean_pose
from mopg_ros.values import MAX_CAMERAS, Features, Picture
from mopg_ros.vision.regions import lie_in

# Keypoints under which an image is dark or blurred, and no sign that an object has gone.
LEAST_KEYPOINTS = 10
# That an object is there after all, although the depth sees through its place.
_GHOST = 1e-3


class Exposure(NamedTuple):
    """Of the place where an object is believed to be, in one image."""

    searched: float
    """The share of its points that lie where the detector looked."""
    hidden: float = 0.0
    """The share of those behind something else."""
    is_empty: bool | None = None
    """Whether the depth sees through most of them; None if it shows too few."""

    @classmethod
    def of(
        cls, known: KnownModel, pose: Pose, features: Features, depth: bool, by_pixels: bool = False
    ) -> "Exposure":
        """`pose` is T_camera_centre, and `depth` whether the picture's depth can be trusted. One
        that was sought `by_pixels` needed no keypoints."""
        points = known.samples_at(pose)
        camera, picture = features.camera, features.picture
        pixels, whole = camera.project(points), np.array([camera.region])
        inside = lie_in(pixels, whole if features.searched is None else features.searched)
        if picture and by_pixels and not inside.all():
            inside |= lie_in(pixels, np.array([picture.region]))
        if not (depth and picture and picture.depth is not None and inside.any()):
            return cls(float(inside.mean()))
        readings = _readings_at(pixels, picture)
        if (known_here := readings > 0).mean() < 0.25:
            return cls(float(inside.mean()))
        readings, depths = readings[known_here], points[known_here, 2]
        hidden = np.mean(readings < points[:, 2].min() - tuning.SEEN_PAST)
        seen_past = np.mean(readings > depths + tuning.SEEN_PAST)
        # Its far side lies on the table, which the depth does not see past.
        return cls(float(inside.mean()), float(hidden), bool(seen_past > 0.3))


class Presence:
    def __init__(self) -> None:
        self.watchers: dict[str, bool] = {}
        """The cameras that have seen it, and whether each did when it last looked."""
        self.missing = False
        self.refuted_by: dict[str, float] = {}
        """The cameras whose depth shows its place to be empty, with the latest stamp of that."""
        self.dispute = ""
        """What is wrong, if one camera sees it where another cannot."""
        self.faint_until = -math.inf
        """Until then it is sought in whole frames only, since a shrunken region hid it."""
        self.last_seen = self._looked_at = self._sought_until = -math.inf
        self._unrefuted, self._missed_in_regions = 1.0, False
        self.hidden_at = -math.inf
        """When the robot last hid it, or held it."""

    @property
    def probability(self) -> float:
        return self._unrefuted * (0.5 if self.dispute else _GHOST if self.refuted_by else 1.0)

    @property
    def has_left(self) -> bool:
        """Whether a whole frame has shown its place to be empty."""
        return self.missing and bool(self.refuted_by) and self._sought_until == -math.inf

    def needs_whole_frame(self, now: float) -> bool:
        """One that has gone for longer is left to the usual sweeps, as a new object is."""
        return now < self.faint_until or (self.missing and now < self._sought_until)

    def see(self, frame: FrameInfo) -> None:
        if self._missed_in_regions and not frame.regions_only:
            self.faint_until = frame.stamp + tuning.FAINT_SECONDS
        remember(self.watchers, frame.name, True, MAX_CAMERAS)
        self.refuted_by = {
            name: stamp
            for name, stamp in self.refuted_by.items()
            if name != frame.name and stamp > frame.stamp - tuning.RESTLESS_SECONDS
        }
        if frame.stamp >= self.last_seen:
            self._unrefuted, self.last_seen = 1.0, frame.stamp
            self.missing = self._missed_in_regions = False

    def hide(self, frame: FrameInfo, is_carried: bool) -> None:
        """An image could not show it for the robot, which says nothing of whether it exists. One
        that is carried may turn up elsewhere."""
        self.missing, self.hidden_at = True, frame.stamp
        if is_carried and frame.name in self.watchers:
            self.watchers[frame.name] = False

    def miss(
        self, frame: FrameInfo, features: Features, now: Exposure, last: Keyframe, elsewhere: bool
    ) -> None:
        """An image has not shown it, although it may have shown its like `elsewhere`.

        The camera that saw it last time should have done so again, unless much less of it is in
        view than in the `last` keyframe. From then on it has gone, or is hidden for a while.
        """
        if now.is_empty:
            self.refuted_by[frame.name] = frame.stamp
        elif now.is_empty is not None:
            self.refuted_by.pop(frame.name, None)
        if frame.stamp < self.last_seen or not _could_show(last, features):
            return
        if now.searched < 0.5 * _share_in_view(last):
            return
        exposed = now.searched * (1 - now.hidden)
        if not self.missing and (self.watchers.get(frame.name) or elsewhere):
            self.missing, self._unrefuted = True, 1 - tuning.TAKEN * exposed
            self._sought_until, self._missed_in_regions = frame.stamp + tuning.MOMENT, True
        elif self.missing and frame.name in self.watchers:
            seconds = min(max(frame.stamp - self._looked_at, 0.0), 1.0)
            detection = 1 - math.exp(-exposed * seconds / tuning.HIDING_SECONDS)
            self._unrefuted *= (1 - detection) / (1 - self._unrefuted * detection)
        if frame.name in self.watchers:
            self.watchers[frame.name] = False
        if now.is_empty and not frame.regions_only:
            self._sought_until = -math.inf
        self._looked_at = frame.stamp
        by_keypoints = features.searched is not None and bool(features.searched[:, 2:].any())
        self._missed_in_regions &= by_keypoints


def _could_show(last: Keyframe, features: Features) -> bool:
    """Whether an image has what it took to see the object."""
    known, picture = last.measurement.known, features.picture
    if picture and last.measurement.by_pixels > 0 and not last.has_depth and is_mostly_plain(known):
        return True
    if len(known.features):
        return len(features) >= LEAST_KEYPOINTS or features.searched is not None
    return picture is not None and picture.depth is not None


def _share_in_view(keyframe: Keyframe) -> float:
    """Of the object's points, in the whole of that keyframe's image."""
    nothing = np.zeros((0, 2)), np.zeros(0), np.zeros(0)
    whole, pose = Features(keyframe.frame.camera, *nothing), keyframe.measurement.mixture.arrays
    return Exposure.of(keyframe.measurement.known, mean_pose(pose, 0), whole, False).searched


def _readings_at(pixels: Array, picture: Picture) -> Array:
    """(N,) metres, and 0 in a hole or outside the picture."""
    assert picture.depth is not None
    inside, readings = lie_in(pixels, np.array([picture.region])), np.zeros(len(pixels))
    cells = (pixels[inside] - picture.region[:2]) / picture.region[2:] * picture.depth.shape[::-1]
    readings[inside] = picture.depth[cells[:, 1].astype(int), cells[:, 0].astype(int)]
    return np.where(np.isfinite(readings), readings, 0.0)

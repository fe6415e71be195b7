"""The photographs of an object while it stood in one way, and where in them it is."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.poses import transformed
from mopg_ros.modelling.dense._view import View

_WIDEST_GAP = math.radians(100)
# How much larger a region is than what the pictures or masks span.
_ROOM = 1.15


class Region(NamedTuple):
    """A sphere that holds the object near its middle."""

    centre: Array
    radius: float

    @classmethod
    def round(cls, bounds: Array) -> "Region":
        return cls(bounds.mean(axis=0), math.dist(*bounds) / 2)

    @classmethod
    def shown_by(cls, views: Sequence[View], ground: Array | None) -> "Region":
        """What the masks span, or else the pictures."""
        aim, reach = aim_of(np.array([view.T_model_camera for view in views]))
        cones = [_cone_round(v, v.mask) for v in views if v.mask is not None and v.mask.any()]
        if not cones:
            widths = [math.sin(math.atan(min(v.size) / 2 / v.camera.focal)) for v in views]
            return cls(aim, _ROOM * reach * float(np.median(widths)))
        eyes, axes, spans = (np.array(part) for part in zip(*cones, strict=True))
        if (axes @ axes.T).min() < math.cos(math.radians(20)):
            centre = _nearest_to_rays(eyes, axes)
        elif ground is not None and (descent := -axes[0] @ ground[:3]) > 0:
            # Its middle is about half a radius above the ground.
            height = eyes[0] @ ground[:3] + ground[3]
            centre = eyes[0] + axes[0] * height / (descent + spans[0] / 2)
        else:
            centre = eyes[0] + axes[0] * ((aim - eyes[0]) @ axes[0])
        radii = spans * np.linalg.norm(eyes - centre, axis=1)
        return cls(centre, _ROOM * float(np.quantile(radii, 0.9)))

    @property
    def bounds(self) -> Array:
        return np.asarray(self.centre + [[-self.radius], [self.radius]])

    def holding(self, points: Array) -> "Region":
        """Grown to hold all but the strays among points (N, 3)."""
        if not len(points):
            return self
        reach = _ROOM * np.quantile(np.linalg.norm(points - self.centre, axis=1), 0.99)
        return Region(self.centre, max(self.radius, float(reach)))


@dataclass(frozen=True, eq=False)
class PhotoSet:
    views: Sequence[View]
    region: Region
    ground: Array | None
    """(4,) the plane that it stands on, with its normal upwards, if that was seen."""
    limits: Array | None = None
    """(2, 3) from the user: nothing outside is the object."""
    spots: Sequence[Array] = ()
    """For each view (N, 3): its keypoints that were triangulated, and seem to be on the object."""

    def moved(self, similarity: Array) -> "PhotoSet":
        """By a 4x4 matrix that may also scale. The limits are dropped."""
        scale, ground = float(np.cbrt(np.linalg.det(similarity))), self.ground
        return PhotoSet(
            [view.moved(similarity) for view in self.views],
            Region(transformed(similarity, self.region.centre), scale * self.region.radius),
            None if ground is None else scale * ground @ np.linalg.inv(similarity),
            spots=[transformed(similarity, own) for own in self.spots],
        )

    @cached_property
    def points(self) -> Array:
        """(N, 3) the spots of all views. There may be none."""
        return np.concatenate([np.zeros((0, 3)), *self.spots])

    @property
    def reach(self) -> float:
        """The cameras' usual distance from the object."""
        return float(np.median([math.dist(view.eye, self.region.centre) for view in self.views]))

    @property
    def up(self) -> Array:
        """The ground's normal; or else the axis that the cameras went round, on their side."""
        if self.ground is not None:
            return self.ground[:3]
        axis = np.linalg.eigh(np.cov(self._sights.T))[1][:, 0]
        return np.asarray(axis * (np.sign(self._sights.mean(axis=0) @ axis) or 1))

    @property
    def level_axes(self) -> Array:
        """(3, 2) unit vectors across `up`."""
        return np.asarray(np.linalg.svd(self.up[None])[2][1:].T)

    @property
    def floor(self) -> Array | None:
        """The ground; or else, if no camera looks from below, the level of the lowest points."""
        if self.ground is not None or not len(self.points):
            return self.ground
        level = np.quantile(self.points @ self.up, 0.002)
        is_above = all(view.eye @ self.up > level for view in self.views)
        return np.append(self.up, -level) if is_above else None

    @property
    def gap(self) -> float:
        """The widest angle round the object from which no photo was taken."""
        azimuths = np.sort(np.arctan2(*(self._sights @ self.level_axes).T))
        return float(np.diff(azimuths, append=azimuths[0] + math.tau).max())

    @property
    def goes_round(self) -> bool:
        return self.gap < _WIDEST_GAP

    @property
    def is_marked(self) -> bool:
        """Whether the user has said where the object is."""
        return self.limits is not None or any(view.mask is not None for view in self.views)

    def within_masks(self, points: Array) -> Array:
        """(N,) whether at least four in five of the masks hold each point."""
        held = [view.sample(view.mask, points) > 0 for view in self.views if view.mask is not None]
        return np.mean(held, axis=0) >= 0.8 if held else np.ones(len(points), bool)

    @property
    def _sights(self) -> Array:
        sights = np.array([view.eye for view in self.views]) - self.region.centre
        return np.asarray(sights / np.linalg.norm(sights, axis=1, keepdims=True))


def aim_of(poses: Array) -> tuple[Array, float]:
    """The point nearest to all optical axes, and the cameras' usual range from it."""
    aim = _nearest_to_rays(eyes := poses[:, :3, 3], poses[:, :3, 2])
    return aim, float(np.median(np.linalg.norm(eyes - aim, axis=1)))


def _nearest_to_rays(eyes: Array, axes: Array) -> Array:
    across = np.eye(3) - axes[:, :, None] * axes[:, None]
    pull = np.einsum("nij,nj->i", across, eyes)
    return np.asarray(np.linalg.lstsq(across.sum(axis=0), pull, rcond=None)[0])


def _cone_round(view: View, mask: Array) -> tuple[Array, Array, float]:
    """The eye, the unit axis and the half angle of a cone round a mask."""
    x, y, width, height = cv2.boundingRect(mask)
    axis = view.rays @ [x + width / 2, y + height / 2, 1]
    return view.eye, axis / np.linalg.norm(axis), math.hypot(width, height) / 2 / view.camera.focal

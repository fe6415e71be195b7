"""A closed surface for any model, and the part of it that may be gripped."""

from typing import NamedTuple

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping.candidates import _tuning as tuning
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.convex import box_vertices, sample_hull
from mopg_ros.geometry.poses import transformed
from mopg_ros.geometry.voxels import voxel_of
from mopg_ros.values import ObjectModel, Symmetries

_FINEST, _ACROSS, _NEIGHBOURS = 0.002, 150, 8


class GripSurface(NamedTuple):
    """In the model's frame."""

    points: Array
    normals: Array
    known: Array
    """(N,) false where the surface is only assumed, or depends on a pose that cannot be told."""
    spacing: float

    @property
    def centre_of_mass(self) -> Array:
        """Of an even filling, by the divergence theorem."""
        middle = self.points.mean(axis=0)
        offsets = self.points - middle
        cones = np.sum(offsets * self.normals, axis=1)
        if cones.mean() < self.spacing:
            return np.asarray(middle)
        return np.asarray(middle + 0.75 * cones @ offsets / cones.sum())

    def thinned(self, spacing: float) -> Array:
        """The rows of known points that are about so far apart."""
        rows = np.flatnonzero(self.known)
        if not len(rows):
            return rows
        voxels = voxel_of(np.hstack([self.points, self.normals])[rows], spacing)
        return np.asarray(rows[np.unique(voxels, return_index=True)[1]])


def grip_surface(model: ObjectModel) -> GripSurface:
    """A model that has points only where its texture is gets their convex hull."""
    spacing = min(_FINEST, model.diameter / 40)
    if model.surface and model.has_whole_surface:
        points, normals = model.surface.points.astype(float), model.surface.normals.astype(float)
        whole = GripSurface(points, normals, np.ones(len(points), bool), model.surface.spacing)
        return whole._replace(known=~_in_doubt(whole, model.own_symmetries))
    return _hull(model, max(spacing, model.diameter / _ACROSS))


def _in_doubt(surface: GripSurface, symmetries: Symmetries) -> Array:
    """(N,) where the surface is another in some pose that images do not tell from this one. A
    symmetry leaves most of a surface as it is, but may pass over a groove or a hole."""
    from scipy.spatial import KDTree

    if not symmetries:
        return ~surface.known
    tree, sample = KDTree(surface.points), surface.points[surface.thinned(tuning.RELIEF)]
    places = []
    for motion in symmetries.motions()[1:]:
        nearest = tree.query(moved := transformed(motion, sample))[1]
        gaps = np.sum((moved - surface.points[nearest]) * surface.normals[nearest], axis=1)
        differs = np.abs(gaps) > tuning.RELIEF
        places += [sample[differs], surface.points[nearest[differs]]]
    reach = max(tuning.RELIEF, surface.spacing)
    gaps = KDTree(np.vstack(places)).query(surface.points, distance_upper_bound=reach)[0]
    return np.asarray(np.isfinite(gaps))


def _hull(model: ObjectModel, spacing: float) -> GripSurface:
    from scipy.spatial import KDTree

    seen = model.points.astype(float)
    facing = (
        model.surface.normals if model.surface else quaternion.rotate(model.orientations, [0, 0, 1])
    )
    # Stray points are left out, and a flat model is given a thickness.
    inner = seen.clip(*model.bounds)
    thick = (inner[:, None] + box_vertices((2e-4,) * 3)).reshape(-1, 3)
    points, normals = sample_hull(thick, 0.7 * spacing)
    rows = np.unique(voxel_of(np.hstack([points, normals]), spacing), return_index=True)[1]
    points, normals = points[rows], normals[rows]

    gaps, nearest = KDTree(seen).query(points, [*range(1, min(_NEIGHBOURS, len(seen)) + 1)])
    depths = np.einsum("nkj,nj->nk", points[:, None] - seen[nearest], normals)
    alike = np.einsum("nkj,nj->nk", facing[nearest], normals) > 0.5
    known = ((gaps < tuning.TRUSTED_GAP) & (depths < tuning.TRUSTED_DEPTH) & alike).any(axis=1)
    return GripSurface(points, normals, known, spacing)

"""A model from posed photographs: with a whole surface if they give one, and else of points."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array, Complain, InputError
from mopg_ros.estimator import Estimator
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.poses import transformed
from mopg_ros.modelling.capture import ON_GROUND, Capture
from mopg_ros.modelling.clouds.cloud import KeypointCloud, bounds_of
from mopg_ros.modelling.clouds.foreground import inside
from mopg_ros.modelling.dense import NoSurface, View, reconstruct
from mopg_ros.values import Features, ObjectModel
from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.models.assemble import Progress
from mopg_ros.vision.models.surfaces import surface_of_mesh

# Voxels within which a point lies on the surface, and the share of the object's points that must.
_ON_SURFACE, _LEAST_ON_SURFACE = 2.5, 0.6
# Keypoints of the object in an average photo, below which it is found by its shape.
_LEAST_PRINT = 4
# The share of a surface that makes a flat face.
_FLAT_FACE = 0.02
_MARGIN, _HIDDEN_PHOTOS, _RENDERS = 0.01, 8, 120
_MARK_IT = "give --masks or --box, or stand it on a plain ground"


class Built(NamedTuple):
    model: ObjectModel
    mesh: TexturedMesh | None
    views: Sequence[View]
    """The photographs, in the model's frame."""
    lens: Camera | None = None
    """What they showed of an uncalibrated camera, for its files' pixels."""


@dataclass(frozen=True, eq=False)
class Shape:
    """An object as its photographs show it, in any frame."""

    capture: Capture
    cloud: KeypointCloud
    """The keypoints on it."""
    mesh: TexturedMesh | None = None
    error: float = 0.0
    """By which the mesh misses those keypoints."""

    @classmethod
    def of(cls, captures: Sequence[Capture], progress: Progress, report: Complain) -> "Shape":
        """From sets in one frame, of which the first stands upright."""
        try:
            shape = cls._with_surface(captures, progress)
        except NoSurface as cause:
            shape = cls(captures[0], reduce(KeypointCloud.joined, (each.own for each in captures)))
            if captures[0].photos.goes_round and not len(shape.cloud.positions):
                raise InputError(str(cause)) from None
            shape.cloud.check_filled()
            report(f"the model has no surface, so no pixels will check its poses: {cause}")
        shape._check_not_flat()
        return shape

    @classmethod
    def _with_surface(cls, captures: Sequence[Capture], progress: Progress) -> "Shape":
        mesh, solid = reconstruct([each.photos for each in captures], progress)
        cloud = reduce(KeypointCloud.joined, (each.own for each in captures))
        misses = np.abs(solid.distances_at(cloud.positions))
        if not len(misses):
            return cls(captures[0], cloud, mesh, solid.voxel)
        if (share := np.mean(near := misses < _ON_SURFACE)) < _LEAST_ON_SURFACE:
            raise NoSurface(
                f"only {share:.0%} of its print lies on the shape that its outlines give; "
                "photograph it whole, and before a ground of another colour"
            )
        error = solid.voxel * math.sqrt(np.mean(misses[near] ** 2))
        return cls(captures[0], cloud.only(near), mesh, error)

    @property
    def points(self) -> Array:
        return self.cloud.positions if self.mesh is None else self.mesh.vertices

    @property
    def bounds(self) -> Array:
        if self.mesh is None:
            return self.cloud.bounds
        # A flat face has bumps, while a round end is where its outermost point is.
        outermost, inner = self.mesh.bounds, bounds_of(self.points, 2 * self.error)
        on_it = np.abs(self.points[:, None] - inner) < self.error
        return np.where(on_it.mean(axis=0) > _FLAT_FACE, inner, outermost)

    def moved(self, similarity: Array) -> "Shape":
        """By a 4x4 matrix that may also scale."""
        mesh = self.mesh and replace(self.mesh, vertices=transformed(similarity, self.points))
        error = self.error * float(np.cbrt(np.linalg.det(similarity)))
        return Shape(self.capture.moved(similarity), self.cloud.moved(similarity), mesh, error)

    def built(self, name: str, bounds: Array, progress: Progress) -> Built:
        """Its model, in metres. InputError if that is found where the object is not."""
        if self.mesh is None:
            room = _MARGIN * math.dist(*bounds) * np.array([[-1], [1]])
            model = self.cloud.only(inside(self.cloud.positions, bounds + room)).model(name, bounds)
        elif len(self.cloud.positions) < _LEAST_PRINT * len(self.cloud.views):
            model = model_from_mesh(TexturedMesh.blank(self.mesh.vertices, self.mesh.faces), name)
        elif len(self.cloud.views) > len(self.capture.cloud.views):
            # Two sets show enough sides, and renders of their joined surface are less exact.
            model = replace(self.cloud.model(name, bounds), surface=surface_of_mesh(self.mesh))
        else:
            photographed = self.cloud.features(bounds)
            model = model_from_mesh(
                self.mesh, name, _RENDERS, progress, photographed=photographed, error=self.error
            )
        check_absent_when_hidden(model, self.capture)
        return Built(replace(model, bounds=bounds), self.mesh, self.capture.photos.views)

    def _check_not_flat(self) -> None:
        photos = self.capture.photos
        if photos.ground is None or photos.is_marked:
            return
        height = np.quantile(self.points @ photos.ground[:3] + photos.ground[3], 0.99)
        if height < 2 * ON_GROUND * photos.reach:
            raise InputError(
                "the model would be flat, and is likely a piece of the ground: keep the object in "
                "the middle of the photos, on a ground of another colour; or give --masks or --box"
            )


def check_absent_when_hidden(model: ObjectModel, capture: Capture) -> None:
    """Search photos from which all of the model that stands above the ground has been cut."""
    if not len(model):
        return
    photos, points, views = capture.photos, model.points, capture.cloud.views
    if photos.ground is not None and not photos.is_marked:
        points = points[points @ photos.ground[:3] + photos.ground[3] > ON_GROUND * photos.reach]
    estimator, tried = Estimator([model]), views[:: math.ceil(len(views) / _HIDDEN_PHOTOS)]
    found = 0
    for (keypoints, descriptors, _), camera, pose in tried:
        outline = View(camera, pose, descriptors).outline_round(points)
        columns, rows = keypoints[:, :2].round().astype(int).T
        # A blob that reaches over the outline is the object's own.
        gaps = cv2.distanceTransform((outline == 0).astype(np.uint8), cv2.DIST_L2, 5)
        kept = gaps[rows, columns] > keypoints[:, 2]
        sizes, angles = keypoints[kept, 2:4].T
        rest = Features(camera, keypoints[kept, :2], sizes, angles, descriptors[kept])
        found += any(sighting.existence > 0.5 for sighting in estimator.observe(rest))
    if 2 * found >= len(tried):
        raise InputError(
            f"with the object hidden, its model is still found in {found} of {len(tried)} photos, "
            f"so it holds some of the surroundings, or a copy stands there: {_MARK_IT}"
        )

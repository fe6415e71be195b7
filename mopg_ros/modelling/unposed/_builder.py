"""From the points of one or two sets of photographs to a model of the right size."""

import math
from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from scipy.spatial.transform import Rotation

from mopg_ros._common import Array, Complain, InputError
from mopg_ros.geometry.poses import transformed
from mopg_ros.modelling.clouds.cloud import KeypointCloud
from mopg_ros.modelling.from_captures import Built, Shape
from mopg_ros.modelling.unposed._colmap import similarity_between
from mopg_ros.modelling.unposed._isolation import isolate
from mopg_ros.modelling.unposed._selection import Snapshot
from mopg_ros.values import check_diameter
from mopg_ros.vision.descriptor_index import DescriptorIndex
from mopg_ros.vision.descriptors import root_sift
from mopg_ros.vision.models.assemble import Progress, no_progress

# Relative error of a size that is measured on the object but applied to its print. Judged.
_MEASURED_ERROR = 0.015
_DISAGREEMENT = 0.05
# Spots that two sets must share, and the likeliest matches among which they are sought.
_LEAST_SHARED, _MOST_COMPARED = 25, 2000
# Shares of the diameter by which a shared spot may differ, and the two sets' boxes.
_SHARED_TOLERANCE, _APART = 0.01, 0.2


def model_from_photos(
    photos: Iterable[Snapshot],
    name: str,
    report: Complain,
    size: float | None = None,
    turned_over: Iterable[Snapshot] | None = None,
    progress: Progress = no_progress,
) -> Built:
    """Its origin is under its middle, with z up. `size` is its longest side, in metres."""
    upright, frame, lens = isolate(photos, size is not None, progress, report)
    captures = [upright]
    if turned_over is not None:
        try:
            turned = isolate(turned_over, True, progress, report).capture
            captures.append(turned.moved(_alignment(upright.own, turned.own)))
        except InputError as cause:
            raise InputError(f"with the object turned over, {cause}") from None
    shape = Shape.of(captures, progress, report)
    shape = shape.moved(_squaring(shape.points))
    bounds, scale, error = shape.bounds, 1.0, frame.scale_error or 0.0
    if frame.has_floor:
        bounds[0, 2] = 0.0
    if size is not None:
        scale = size / (longest := np.ptp(bounds, axis=0).max())
        if frame.scale_error is not None and abs(scale - 1) > _DISAGREEMENT:
            report(f"the longest side measures {1e3 * longest:.0f} mm in the photos; taking --size")
        error = _MEASURED_ERROR
    to_model = np.diag([scale, scale, scale, 1.0])
    to_model[:3, 3] = -scale * np.append(bounds[:, :2].mean(axis=0), bounds[0, 2])
    bounds = transformed(to_model, bounds)
    check_diameter(math.dist(*bounds), "check --size and --units")
    built = shape.moved(to_model).built(name, bounds, progress)
    return built._replace(model=replace(built.model, scale_error=error), lens=lens)


def _alignment(cloud: KeypointCloud, turned: KeypointCloud) -> Array:
    """The similarity (4, 4) into the first one's frame, by the print that both sets show."""
    diameter = math.dist(*cloud.bounds)
    turned.check_filled()
    index = DescriptorIndex([cloud.detection.descriptors])
    nearest, distances = index.search(root_sift(turned.detection.descriptors))
    rows = np.argsort(distances[:, 0])[:_MOST_COMPARED]
    targets, tolerance = cloud.positions[nearest[rows, 0]], _SHARED_TOLERANCE * diameter
    similarity, fits = similarity_between(turned.positions[rows], targets, tolerance)
    shared = len(np.unique(np.rint(targets[fits] / tolerance), axis=0))
    # Print that repeats may fit in the wrong place, which leaves the two boxes apart.
    apart = np.abs(turned.moved(similarity).bounds - cloud.bounds).max()
    if shared >= _LEAST_SHARED and apart < _APART * diameter:
        return similarity
    raise InputError(
        "too little of the print is recognised: in both sets, also photograph the sides square on"
    )


def _squaring(points: Array) -> Array:
    """The least turn about z that makes the bounding box tight, unless any box is as good."""
    footprints, turn = points[:, :2], np.eye(4)
    angles = np.radians(np.arange(-45, 45, 0.1))
    ways = np.array([[np.cos(angles), np.sin(angles)], [-np.sin(angles), np.cos(angles)]])
    sample = footprints[:: max(len(footprints) // 3000, 1)]
    areas = np.prod(
        [np.ptp(np.quantile(sample @ way, [0.005, 0.995], axis=0), axis=0) for way in ways], axis=0
    )
    if areas.min() < 0.93 * areas.max():
        turn[:3, :3] = Rotation.from_rotvec([0, 0, -angles[areas.argmin()]]).as_matrix()
    return turn

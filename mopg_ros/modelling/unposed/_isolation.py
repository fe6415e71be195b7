"""One set of photographs to their cameras and the object among them, standing upright."""

import statistics
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Complain, InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.modelling.capture import Capture, ground_under
from mopg_ros.modelling.clouds.cloud import KeypointCloud, PosedDetection
from mopg_ros.modelling.dense import View, aim_of
from mopg_ros.modelling.unposed._frames import Frame, by_sheet, by_table, by_tf
from mopg_ros.modelling.unposed._pairs import Examined
from mopg_ros.modelling.unposed._placement import place
from mopg_ros.modelling.unposed._selection import Snapshot
from mopg_ros.vision.models.assemble import Progress
from mopg_ros.vision.sharpness import BLURRED

MIN_PHOTOS = 8
_LEAST_TURN = np.radians(20)
_MOST_NAMED = 5
_NO_SCALE = (
    "too little of the sheet shows to give a scale: stand the object on a print of "
    "`mopg model sheet`, or give its longest side with --size and --units"
)


class Isolated(NamedTuple):
    capture: Capture
    frame: Frame
    lens: Camera | None
    """As the photos showed it, for their files' pixels; if it was not known, and they share one."""


def isolate(
    snapshots: Iterable[Snapshot], sized: bool, progress: Progress, report: Complain
) -> Isolated:
    """`sized` says that a scale will come from elsewhere."""
    photos = _examined(snapshots, report)
    has_tf = photos[0].snapshot.T_fixed_camera is not None
    if not (sized or has_tf or sum(len(photo.markers) > 2 for photo in photos) > 2):
        raise InputError(_NO_SCALE)
    posed, corners = place(photos, progress)
    _check_placed(photos, posed, report)
    placed = [photos[number].snapshot for number in posed]
    cloud = KeypointCloud.of(list(posed.values()), progress)
    views = _views(placed, cloud)
    if (frame := by_sheet(corners)) is None:
        if not (sized or has_tf):
            raise InputError(_NO_SCALE)
        frame = _without_sheet(placed, cloud, views)
    capture = Capture.of(
        cloud.moved(frame.similarity),
        [view.moved(frame.similarity) for view in views],
        np.array([0.0, 0.0, 1.0, 0.0]) if frame.has_floor else None,
    )
    return Isolated(capture, frame, _lens(placed, cloud))


def _views(snapshots: list[Snapshot], cloud: KeypointCloud) -> list[View]:
    """In the cloud's frame, to whose scale any depth is brought."""
    views, ratios = [], []
    for snapshot, (_, camera, pose) in zip(snapshots, cloud.views, strict=True):
        views.append(view := View.of(camera, pose, snapshot.rgb, snapshot.mask, snapshot.depth))
    for view, points in zip(views, cloud.by_view(cloud.positions), strict=True):
        if view.depth is not None:
            measured = view.sample(view.depth, points)
            ratios += list(view.project(points)[1][measured > 0] / measured[measured > 0])
    scale = np.float32(np.median(ratios) if ratios else 0)
    return [v if v.depth is None else replace(v, depth=scale * v.depth) for v in views]


def _without_sheet(snapshots: list[Snapshot], cloud: KeypointCloud, views: list[View]) -> Frame:
    """Standing on the ground if that is seen, and at tf's scale if there is tf."""
    ground = ground_under(cloud, views)
    upright = by_table(ground, cloud.poses, aim_of(cloud.poses)[0])
    if snapshots[0].T_fixed_camera is None:
        return upright
    declared = by_tf(cloud.poses, np.array([snapshot.T_fixed_camera for snapshot in snapshots]))
    if ground is None:
        return declared
    scale = np.cbrt(np.linalg.det(declared.similarity))
    return Frame(np.diag([scale] * 3 + [1]) @ upright.similarity, declared.scale_error, True)


def _lens(snapshots: list[Snapshot], cloud: KeypointCloud) -> Camera | None:
    """For the way round that most of the files are stored."""
    turns, lens = statistics.mode(each.turns for each in snapshots), cloud.views[0].camera
    first = next(each for each in snapshots if each.turns == turns)
    if first.camera or any((view.camera.matrix != lens.matrix).any() for view in cloud.views):
        return None
    lens = lens.turned(-first.turns)
    return lens.resized(*(first.file_size or (lens.width, lens.height)))


def _examined(snapshots: Iterable[Snapshot], report: Complain) -> list[Examined]:
    photos, blurred = [], []
    for snapshot in snapshots:
        if snapshot.blur > BLURRED:
            blurred.append(snapshot.name)
        else:
            photos.append(Examined.of(snapshot))
    total = len(photos) + len(blurred)
    if total < MIN_PHOTOS:
        raise InputError(
            f"{total} photos are too few: it takes {MIN_PHOTOS}, and is best with 40 from all round"
        )
    if len(photos) < max(MIN_PHOTOS, len(blurred)):
        raise InputError(
            f"{len(blurred)} of {total} photos are blurred or blank: add light, hold still, and "
            "tap the object to focus"
        )
    if blurred:
        report(f"left out as blurred: {_listed(blurred)}")
    return photos


def _check_placed(
    photos: list[Examined], views: dict[int, PosedDetection], report: Complain
) -> None:
    if len(views) < max(MIN_PHOTOS, len(photos) / 3):
        raise InputError(
            f"the photos seem unrelated: only {len(views)} of {len(photos)} overlap; show one "
            "printed object, in steps of 10 to 20 degrees round it"
        )
    axes = np.array([view.T_model_camera[:3, 2] for view in views.values()])
    if (axes @ axes.T).min() > np.cos(_LEAST_TURN):
        raise InputError(
            "all photos seem taken from one side: go round the object; or if it turns on a plate, "
            "fix the camera in place or use a plain background"
        )
    if lost := [photo.snapshot.name for number, photo in enumerate(photos) if number not in views]:
        report(
            f"left out for sharing too little with the rest: {_listed(lost)}; take smaller steps"
        )


def _listed(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {rest} more" * (rest > 0)

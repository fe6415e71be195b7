"""One set of photographs to the points of the object alone, standing upright."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from mopg_ros._common import Complain, InputError
from mopg_ros.modelling.assemble import Progress
from mopg_ros.modelling.clouds.cloud import KeypointCloud, PosedDetection
from mopg_ros.modelling.clouds.foreground import framed, in_company, in_the_middle, table_among
from mopg_ros.modelling.unposed._colmap import recover
from mopg_ros.modelling.unposed._frames import Frame, aim_of, by_sheet, by_table, by_tf
from mopg_ros.modelling.unposed._pairs import Examined, matched, without_backdrop
from mopg_ros.modelling.unposed._selection import Snapshot

MIN_PHOTOS = 8
# Sharp photographs have a `blur` of up to 1.7.
_BLURRED = 2.3
_LEAST_TURN = np.radians(20)
# Shares of the range: what counts as lying on the table, and how far the object may reach.
_ON_TABLE, _REACH = 0.006, 0.8
_MOST_NAMED = 5
_NO_SCALE = (
    "too little of the sheet shows to give a scale: stand the object on a print of "
    "`mopg model sheet`, or give its longest side with --size and --units"
)


class Isolated(NamedTuple):
    cloud: KeypointCloud
    frame: Frame


def isolate(
    snapshots: Iterable[Snapshot], sized: bool, progress: Progress, report: Complain
) -> Isolated:
    """`sized` says that a scale will come from elsewhere."""
    photos = _examined(snapshots, report)
    if not (
        sized or photos[0].T_fixed_camera is not None or sum(len(p.markers) > 2 for p in photos) > 2
    ):
        raise InputError(_NO_SCALE)
    photos = without_backdrop(photos)
    views, corners = recover(photos, matched(photos, progress), progress)
    _check_placed(photos, views, report)
    cloud = KeypointCloud.of(list(views.values()), progress)
    aim, reach = aim_of(cloud.poses)
    cloud = cloud.only(np.linalg.norm(cloud.positions - aim, axis=1) < _REACH * reach)
    cloud = cloud.only(framed(cloud))
    frame = by_sheet(corners)
    if frame is None and photos[0].T_fixed_camera is not None:
        frame = _on_table(
            by_tf(cloud.poses, np.array([photos[i].T_fixed_camera for i in views])), cloud
        )
    if frame is None and not sized:
        raise InputError(_NO_SCALE)
    frame = frame or by_table(table_among(cloud.positions, cloud.poses[:, :3, 3]), cloud.poses, aim)
    cloud = cloud.moved(frame.similarity)
    aim, reach = aim_of(cloud.poses)
    if frame.has_floor:
        cloud = cloud.only(cloud.positions[:, 2] > np.maximum(_ON_TABLE * reach, 4 * cloud.sigmas))
    cloud = cloud.only(in_the_middle(cloud.positions[:, :2], aim[:2], reach))
    return Isolated(cloud.only(in_company(cloud.positions, reach)), frame)


def _on_table(frame: Frame, cloud: KeypointCloud) -> Frame:
    """The same scale, standing on the table if one is seen."""
    cloud = cloud.moved(frame.similarity)
    if (plane := table_among(cloud.positions, cloud.poses[:, :3, 3])) is None:
        return frame
    upright = by_table(plane, cloud.poses, np.zeros(3)).similarity
    return Frame(upright @ frame.similarity, frame.scale_error, True)


def _examined(snapshots: Iterable[Snapshot], report: Complain) -> list[Examined]:
    photos, blurred = [], []
    for snapshot in snapshots:
        if snapshot.blur > _BLURRED:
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
    if lost := [photo.name for number, photo in enumerate(photos) if number not in views]:
        report(
            f"left out for sharing too little with the rest: {_listed(lost)}; take smaller steps"
        )


def _listed(names: list[str]) -> str:
    rest = len(names) - _MOST_NAMED
    return ", ".join(names[:_MOST_NAMED]) + f" and {rest} more" * (rest > 0)

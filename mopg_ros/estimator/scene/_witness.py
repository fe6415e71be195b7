"""Each camera's background over time, and what it says of that camera."""

import math
from dataclasses import replace

import numpy as np

from mopg_ros._common import remember
from mopg_ros.estimator.scene import _tuning as tuning
from mopg_ros.estimator.scene._backdrop import Backdrop
from mopg_ros.estimator.scene._knock import has_moved
from mopg_ros.estimator.scene._table import table_sighting
from mopg_ros.estimator.scene.arm import ArmSightings, Figure
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo
from mopg_ros.estimator.tracking import BackgroundCheck, CameraBelief, Tracker
from mopg_ros.geometry.poses import Pose
from mopg_ros.values import MAX_CAMERAS, Picture


class Backgrounds:
    def __init__(self) -> None:
        self.latest: dict[str, Backdrop] = {}
        self._watches: dict[str, _KnockWatch] = {}

    def examine(
        self,
        picture: Picture | None,
        frame: FrameInfo,
        tracker: Tracker,
        table: Pose | None,
        figure: Figure | None,
        radius: float,
        settings: EstimatorSettings,
    ) -> None:
        """Tell a camera's belief what the background of a whole picture shows, if one is due.
        `radius` is that of the smallest model."""
        camera = tracker.calibrator.beliefs[frame.name]
        watch = self._watches.get(frame.name)
        if watch is None or not watch.holds_for(frame):
            camera.background = None
            if camera.arm:
                camera.see_arm(None)
            watch = _KnockWatch(frame, frame.stamp + tuning.SETTLING if watch else -math.inf)
            remember(self._watches, frame.name, watch, MAX_CAMERAS)
        if picture is None or tuple(picture.region) != frame.camera.region:
            return
        last = self.latest.get(frame.name)
        is_recent = last and frame.stamp - last.frame.stamp < tuning.PERIOD - 1e-6
        if is_recent and not tracker.awaits_background(frame.name):
            return
        picture = picture if camera.has_usable_depth else replace(picture, depth=None)
        noise = camera.depth_model.sigma or settings.depth_noise
        backdrop = Backdrop.of(frame, picture, noise, radius)
        if figure and (depth := backdrop.picture.depth) is not None:
            robot = figure.silhouette(
                frame.camera, frame.corrected(camera.likeliest.mean), depth.shape
            )
            bare = replace(backdrop.picture, depth=np.where(robot.hides(depth), 0, depth))
            backdrop = replace(backdrop, picture=bare)
        remember(self.latest, frame.name, backdrop, MAX_CAMERAS)
        if frame.posed and settings.self_calibration:
            watch.examine(backdrop, camera)
            if figure:
                watch.sight(figure, picture, frame, camera, settings)
            if table is None or (sighting := table_sighting(backdrop, table, settings)):
                camera.see_table(table and sighting)


class _KnockWatch:
    """For as long as tf has a camera in one place."""

    def __init__(self, frame: FrameInfo, settled_at: float) -> None:
        self._frame, self._settled_at = frame, settled_at
        self._reference: Backdrop | None = None
        self._sightings = ArmSightings()

    def holds_for(self, frame: FrameInfo) -> bool:
        is_alike = (frame.posed, frame.camera.region) == (True, self._frame.camera.region)
        return is_alike and frame.step_to(self._frame, 1.0) < tuning.AT_REST

    def examine(self, backdrop: Backdrop, camera: CameraBelief) -> None:
        """The reference stays while it proves the camera still, so that a drift adds up."""
        if backdrop.frame.stamp < self._settled_at:
            return
        moved = self._reference and has_moved(self._reference, backdrop)
        camera.background = BackgroundCheck(backdrop.frame.stamp, has_told=moved is not None)
        if moved:
            self._sightings = ArmSightings()
            camera.see_arm(None)
            camera.bump(is_certain=True)
        if moved is not False:
            self._reference = backdrop

    def sight(
        self,
        figure: Figure,
        picture: Picture,
        frame: FrameInfo,
        camera: CameraBelief,
        settings: EstimatorSettings,
    ) -> None:
        """Measure the camera by the arm in a whole picture."""
        is_still = np.abs(frame.declared_at(0.0)[1]).max() < tuning.FASTEST
        if is_still and self._sightings.add(figure, picture, frame):
            camera.see_arm(self._sightings.sighting(settings))

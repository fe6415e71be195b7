"""What is round the objects: the hand and its arm, the table, the bin and the depth."""

import math
from collections.abc import Sequence

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping import _tuning as tuning
from mopg_ros.estimator.grasping._choice import Limits
from mopg_ros.estimator.grasping._handover import Handover
from mopg_ros.estimator.grasping._inventory import Area, Inventory, inventory_of
from mopg_ros.estimator.grasping.candidates import Candidates
from mopg_ros.estimator.grasping.clearance import (
    DepthMemory,
    DepthView,
)
from mopg_ros.estimator.grasping.reach import Arm, Stance
from mopg_ros.estimator.scene import Backdrop, Vertical, find_bin
from mopg_ros.estimator.scene.arm import Figure
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo, pose_from_matrix
from mopg_ros.estimator.tracking import Track, Tracker
from mopg_ros.geometry.poses import Pose, transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.mixture import Mixture
from mopg_ros.values import Bin, ObjectEstimate, Picture, of_camera

_MOST_PROBES = 200


class Workspace:
    def __init__(self, tracker: Tracker) -> None:
        self.handover, self._tracker = Handover(), tracker
        self.delay = 0.0
        """Seconds by which the present is ahead of the stamps."""
        self.candidates: dict[str, Candidates] = {}
        """By model; empty without a gripper."""
        self.arm: Arm | None = None
        self._gripped: dict[int, Array] = {}
        """T_fixed_grasp of the hand, when each held object was last seen; by id."""
        self._changes = 0
        self.start_again()
        tracker.may_inherit, tracker.is_hidden = self.handover.may_inherit, self._is_hidden
        tracker.is_carried = self._is_gripped

    def start_again(self) -> None:
        """Without the depth, what it has shown, and the skips."""
        self._depth, self.vertical = DepthMemory(), Vertical()
        self._examined: Backdrop | None = None
        self.bin: Bin | None = None
        self._bin_sought_at = -math.inf
        self.handover.skips.end(None)
        self._changes += 1

    def equip(self, candidates: dict[str, Candidates], arm: Arm | None) -> None:
        self.candidates, self.arm = candidates, arm
        self._changes += 1

    @property
    def changes(self) -> int:
        """Counts up whenever the user or the robot has changed what is offered."""
        return self._changes + self.handover.changes

    @property
    def figure(self) -> Figure | None:
        """The robot as it stands, if that is known."""
        return None if self.arm is None or self.arm.lapse else self.arm.figure

    @property
    def stance(self) -> Stance | None:
        """The same for one with a hand, as it last stood."""
        arm = self.arm
        return (
            Stance(arm.manipulator, arm.figure) if arm and arm.manipulator and arm.figure else None
        )

    def hold(self, track: Track) -> None:
        self.handover.hold(track, self._tracker.tracks, self.vertical.axes[:, 2])
        if self.arm and (hand := self.arm.T_fixed_grasp) is not None:
            self._gripped = {key: self._gripped.get(key, hand) for key in self.handover.held_ids}
            self._gripped[track.id] = hand

    def as_carried(self, track: Track, mixture: Mixture) -> Mixture:
        """A belief about an object, moved as the hand that holds it has since it was seen."""
        if (
            not self._is_gripped(track)
            or self.arm is None
            or (hand := self.arm.T_fixed_grasp) is None
        ):
            return mixture
        motion = hand @ np.linalg.inv(self._gripped[track.id])
        return Mixture.certain(*pose_from_matrix(motion)).compose(mixture)

    def observe(
        self,
        picture: Picture | None,
        frame: FrameInfo,
        table: Pose | None,
        backdrop: Backdrop | None,
        settings: EstimatorSettings,
    ) -> None:
        """Take in an image that has just been fused, and its camera's latest backdrop."""
        calibrator = self._tracker.calibrator
        camera = calibrator.beliefs[frame.name]
        self.vertical.declare(table, all(each.posed for each in calibrator.latest.values()))
        shown = self._tracker.watched(frame.name)
        if self.candidates and shown and backdrop and backdrop is not self._examined:
            self.vertical.observe(backdrop, shown)
            self._examined = backdrop
        is_wanted = self.candidates or settings.pick_region or settings.bin_size
        if is_wanted and picture and picture.depth is not None and camera.has_usable_depth:
            self._depth.add(
                picture, frame, camera.likeliest, settings, camera.depth_model, self.figure
            )
        self._follow_bin(frame.stamp, settings)
        self._follow_skips(frame.stamp, settings)
        for track in [
            t for t in self._tracker.tracks if t.newest.frame is frame and self._is_gripped(t)
        ]:
            self.hold(track)

    def living_views(
        self, stamp: float, now: float, settings: EstimatorSettings
    ) -> tuple[list[DepthView], str]:
        """Those of the cameras whose depth still shows the present. If there are none, all that are
        remembered, and what is wrong."""
        cameras, views = self._tracker.calibrator.beliefs, self._depth.views(stamp, settings)
        lapses = {
            name: camera.depth_lapse(now + self.delay, settings) for name, camera in cameras.items()
        }
        if living := [view for view in views if lapses.get(view.name) == ""]:
            return living, ""
        name = views[0].name if views else next(iter(lapses), "")
        return views, of_camera(
            name, lapses.get(name) or "no depth has come since the hand was set"
        )

    def in_region(
        self, objects: Sequence[ObjectEstimate], settings: EstimatorSettings
    ) -> list[ObjectEstimate]:
        """Those whose centres lie in the bin and the pick_region."""
        centres = {track.id: track.pose[1] for track in self._tracker.tracks}
        limits = Limits(settings.pick_region, bin=self.bin)
        return [found for found in objects if limits.holds(np.array([centres[found.id]]))[0]]

    def inventory(self, frame: FrameInfo, settings: EstimatorSettings) -> Inventory | None:
        """Of the bin, or else of the pick_region. None without either, or without living depth."""
        views, lapse = self.living_views(frame.stamp, frame.stamp, settings)
        if lapse or not (self.bin or (settings.pick_region and not settings.bin_size)):
            return None
        box, vertical = np.reshape(settings.pick_region, (-1, 3)), self.vertical
        area = (
            Area.of_bin(self.bin)
            if self.bin
            else Area.of_box(box, vertical.axes, vertical.table_height)
        )
        return inventory_of(
            area, Limits(settings.pick_region, bin=self.bin), views, self._is_of_an_object
        )

    def is_under_the_arm(self, points: Array, frame: FrameInfo) -> bool:
        """Whether it hides any of some (N, 3) from a camera."""
        probes, figure = points[:: 1 + len(points) // _MOST_PROBES], self.figure
        return bool(figure and figure.hides(probes, np.array(frame.pose[1])).any())

    def _is_of_an_object(self, points: Array) -> Array:
        own = np.zeros(len(points), bool)
        for track in (t for t in self._tracker.tracks if t.confirmed and not t.presence.missing):
            local = transformed(np.linalg.inv(pose_matrix(*track.pose[::-1])), points)
            half = np.ptp(track.known.model.bounds, axis=0) / 2
            own |= (np.abs(local) < half + tuning.ROUND_AN_OBJECT).all(axis=1)
        return own

    def _follow_bin(self, stamp: float, settings: EstimatorSettings) -> None:
        if not settings.bin_size:
            self.bin = None
        elif stamp - self._bin_sought_at >= tuning.BIN_PERIOD and (
            views := self._depth.views(stamp, settings)
        ):
            self._bin_sought_at, view = stamp, views[0]
            points, size = view.surface(view.readings > 0), np.array(settings.bin_size)
            found = find_bin(points, view.tolerance, size, self.vertical.axes, self.bin)
            self.bin = (
                self.bin if found is None and self.bin and _is_hidden_in(view, self.bin) else found
            )

    def _follow_skips(self, stamp: float, settings: EstimatorSettings) -> None:
        def is_free(points: Array) -> Array:
            views = self._depth.views(stamp, settings)
            return views[0].room_behind(points) > 0 if views else np.zeros(len(points), bool)

        held = self.handover.held_ids
        there = [
            t for t in self._tracker.tracks if t.id in held or (t.confirmed and t.probability > 0.5)
        ]
        self.handover.skips.follow(there, is_free, stamp, settings.forget_after)

    def _is_gripped(self, track: Track) -> bool:
        return track.id in self._gripped and track.id in self.handover.held_ids

    def _is_hidden(self, track: Track, frame: FrameInfo) -> bool:
        if (figure := self.figure) is None:
            return False
        hidden = figure.hides(track.known.samples_at(track.pose), np.array(frame.pose[1]))
        return bool(hidden.mean() > tuning.HIDDEN_BY_ARM)


def _is_hidden_in(view: DepthView, found: Bin) -> bool:
    """Whether a view leaves a bin where it was: it sees through little of the rim."""
    rims = [
        middle + sizes * [[a, a, 0.4] for a in np.linspace(-0.4, 0.4, 9)]
        for middle, sizes in found.walls
    ]
    rooms = view.room_behind(transformed(found.T_fixed_bin, np.vstack(rims)))
    return bool(np.mean(rooms > view.tolerance) < 0.1)

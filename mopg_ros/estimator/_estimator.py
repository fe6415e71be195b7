"""The estimator that the node, `mopg estimate` and `mopg replay` all drive."""

from collections.abc import Callable, Iterator, Mapping, Sequence

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.estimator._diagnosis import diagnose
from mopg_ros.estimator._hindsight import Hindsight
from mopg_ros.estimator._perception import Perception
from mopg_ros.estimator._rehearsal import rehearsal
from mopg_ros.estimator._scheduler import SearchScheduler
from mopg_ros.estimator.appearance import rehearse_appearance, with_equivalents
from mopg_ros.estimator.detection import ImageSearch, perspective_hint
from mopg_ros.estimator.following import Follower, rehearse_following
from mopg_ros.estimator.grasping import (
    Arm,
    Candidates,
    FindCandidates,
    GraspGate,
    Ranker,
    Workspace,
    as_handled,
    best_grasp,
    candidates_of,
    rehearse_grasping,
)
from mopg_ros.estimator.matching import Catalog
from mopg_ros.estimator.planning import NextViewPlanner
from mopg_ros.estimator.scene import Backgrounds
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import FrameInfo, mounted, pose_from_matrix
from mopg_ros.estimator.tracking import MISSED_ALIKE, OnlineCalibrator, Track, Tracker, model_pose
from mopg_ros.geometry.camera import Camera
from mopg_ros.geometry.poses import UNMOVED, Pose
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.geometry.vectors import ORIGIN, turn_between
from mopg_ros.values import (
    DESCRIPTOR_LENGTH,
    FOCAL,
    MAX_PROPOSALS,
    Bin,
    CameraCheck,
    CameraErrors,
    Diagnosis,
    Features,
    Goal,
    Gripper,
    Matches,
    ObjectEstimate,
    ObjectModel,
    Picks,
    Posture,
    Progress,
    Proposal,
    Robot,
    Sighting,
)
from mopg_ros.vision.descriptor_index import LayOut, Layout
from mopg_ros.vision.descriptors import root_sift

_Image = tuple[Features, float, Array | None] | tuple[Features, float, Array | None, Posture]


class Estimator:
    """Beliefs about known objects, from images' features. It has no clock and no I/O of its own."""

    def __init__(
        self,
        models: Sequence[ObjectModel],
        settings: EstimatorSettings | None = None,
        lay_out: LayOut = Layout.of,
        gripper: Gripper | None = None,
        find_candidates: FindCandidates = candidates_of,
        ids: Iterator[int] | None = None,
    ) -> None:
        """With a `gripper`, a flag means that this hand can go there now and lift the object.

        `lay_out` and `find_candidates` may fetch the index of the models' descriptors, and their
        grasps, from where those are kept. `ids` numbers the objects; by default from 1.
        """
        self.settings, self._lay_out = settings or EstimatorSettings(), lay_out
        self.threads = 1
        """Number of threads for the descriptor search, and for ranking grasps."""
        self.live = False
        """Whether images come in real time. A search or a ranking beside the following then
        counts as soon as it ends, so results no longer repeat exactly."""
        self.hurried = False
        """Whether images have lately been skipped for lack of time. Long gaps then count as a
        video's, since otherwise each skip would make the next image cost more."""
        self.ignored_images = 0
        """How many images were no newer than an earlier one of their camera."""
        self._catalog, self._tracker, self._scheduler = (
            Catalog(models, lay_out),
            Tracker(ids),
            SearchScheduler(),
        )
        self._workspace, self._find_candidates = Workspace(self._tracker), find_candidates
        self._ranker = Ranker(self._tracker, self._workspace)
        self._gate, self._hindsight = GraspGate(self._ranker), Hindsight()
        self._backgrounds, self._follower = Backgrounds(), Follower(self._tracker)
        self.set_gripper(gripper)

    @property
    def models(self) -> dict[str, ObjectModel]:
        return {name: known.model for name, known in self._catalog.by_name.items()}

    @property
    def delay(self) -> float:
        """Seconds by which the present is ahead of the stamps, where images come late. An object
        is stale by its age and this together."""
        return self._workspace.delay

    @delay.setter
    def delay(self, seconds: float) -> None:
        self._workspace.delay = seconds

    @property
    def gripper(self) -> Gripper | None:
        return self._gripper

    @property
    def held(self) -> list[int]:
        """The ids of the objects in the hand."""
        return self._workspace.handover.held_ids

    def set_gripper(self, gripper: Gripper | None) -> None:
        """Use another hand, or none. The beliefs are kept."""
        arm = Arm(self.robot, gripper) if self.robot else None
        self._workspace.equip(self._candidates_for(list(self.models.values()), gripper), arm)
        self._gripper = gripper

    @property
    def robot(self) -> Robot | None:
        return self._workspace.arm.robot if self._workspace.arm else None

    def set_robot(self, robot: Robot | None) -> None:
        """From now on a flag needs each image's `posture`, and that the arm can make the grasp.
        InputError if the gripper does not fit the robot."""
        arm = Arm(robot, self._gripper) if robot else None
        self._workspace.equip(self._workspace.candidates, arm)

    def gripper_notices(self) -> list[str]:
        """A line for each model that the hand cannot hold, or of whose grasps it cannot use all."""
        return [
            f"{name!r}: {own.notice}"
            if len(own)
            else f"the hand cannot hold {name!r}: {own.notice}"
            for name, own in self._workspace.candidates.items()
            if own.notice
        ]

    def set_models(self, models: Sequence[ObjectModel]) -> None:
        """Look for other models. Beliefs are kept about those that look just as they did."""
        catalog, changed = Catalog(models, self._lay_out), []
        self._workspace.equip(self._candidates_for(models, self._gripper), self._workspace.arm)
        self._catalog = catalog
        for track in self._tracker.tracks:
            known = self._catalog.by_name.get(track.known.model.name)
            if known is not None and known.model.looks_like(track.known.model):
                track.known = known
            else:
                changed.append(track)
        self._tracker.remove(changed)
        self._scheduler = SearchScheduler()

    def warm_up(self) -> None:
        """Compile or load the kernels and index the models, so that the first image is not slow."""
        model, images = rehearsal()
        understudy = Estimator([model])
        for number, (features, T_fixed_camera) in enumerate(images):
            understudy.update(features, 0.1 * number, T_fixed_camera)
            understudy.attention()
        best_grasp(model, understudy.observe(features)[0].mixture, existence=0.5)
        rehearse_following(*rehearse_appearance())
        if self._gripper:
            rehearse_grasping(type(self._gripper.tool))
        mounted(UNMOVED, CameraErrors().mean)
        turn_between(ORIGIN, ORIGIN)
        measurement = understudy._tracker.tracks[0].newest.measurement
        perspective_hint(measurement.forms[0], UNMOVED)
        measurement.collides(measurement)
        self.match(features)

    def match(self, features: Features) -> Matches:
        """The candidate matches that the features carry, or else those of their descriptors."""
        if features.matches is not None:
            return features.matches
        descriptors = (
            features.descriptors if len(features) else np.zeros((0, DESCRIPTOR_LENGTH), np.uint8)
        )
        roots = root_sift(np.asarray(descriptors))
        return self._catalog.match(roots, np.arange(len(roots)), self.threads)

    def observe(self, features: Features) -> list[Sighting]:
        """What one image alone shows, in its camera's frame. The beliefs play no part in it."""
        return [
            Sighting(
                e.known.model.name,
                e.existence.probability,
                with_equivalents(model_pose(e.mixture, e.known, self.settings), e.known),
            )
            for e in Perception(self._search(features), self.settings, posed=False).whole_frame()
        ]

    def update(
        self,
        features: Features,
        stamp: float,
        T_fixed_camera: Array | None = None,
        camera_name: str = "",
        T_fixed_table: Array | None = None,
        posture: Posture | None = None,
        slack: tuple[float, float] = (0.0, 0.0),
    ) -> list[ObjectEstimate]:
        """Fuse one image, taken at `stamp` seconds, and return the estimates, likeliest first.

        T_fixed_camera (4, 4) is the pose of the camera's optical frame; without it that frame is
        the fixed one. T_fixed_table is a frame whose z = 0 bears the objects, and `posture` is the
        robot's, if one is set. `slack` is the radians and metres by which this pose of the camera
        is less sure than usual. Bad input raises InputError and leaves the beliefs as they were.
        """
        tracker, settings = self._tracker, self.settings
        self.check_features(features)
        table = None if T_fixed_table is None else pose_from_matrix(T_fixed_table, "table")
        frame = tracker.calibrator.frame_of(
            features, stamp, T_fixed_camera, camera_name, settings, self.hurried, slack
        )
        if frame is None:
            self.ignored_images += 1
        elif not tracker.calibrator.is_repeat(features, frame):
            features = tracker.calibrator.beliefs[camera_name].screened(features, frame)
            smallest = min(known.radius for known in self._catalog.by_name.values())
            figure = self._workspace.arm.stand(posture) if self._workspace.arm else None
            witnesses = tracker, table, figure, smallest
            self._backgrounds.examine(features.picture, frame, *witnesses, self.settings)
            settings = self._as_measured()
            self._scheduler.deliver(frame.stamp, self.live, tracker, settings)
            if self._follower.is_unchanged(features, frame):
                tracker.see_again(frame)
            else:
                self._insert_keyframe(features, frame, table, settings)
            backdrop = self._backgrounds.latest.get(camera_name)
            self._workspace.observe(features.picture, frame, table, backdrop, settings)
            self._hindsight.remember(features.picture, frame, table)
        objects = self._flagged()
        self._scheduler.recognizer.start(stamp)
        return objects

    def expect_proposals(self) -> None:
        """From now on keep five seconds of pictures, so that proposals may come so late."""
        self._hindsight.expects_proposals = True

    def propose(
        self, proposals: Sequence[Proposal], stamp: float, camera_name: str = ""
    ) -> list[ObjectEstimate]:
        """Take another estimator's poses for an image that has been fused; return the estimates.

        Each is checked against that image's picture, refined, and followed to the latest one. Bad
        input raises InputError and leaves the beliefs as they were.
        """
        if len(proposals) > MAX_PROPOSALS:
            raise InputError(f"{len(proposals)} proposals are over the limit of {MAX_PROPOSALS}")
        for proposal in proposals:
            self.check_proposal(proposal)
        self._hindsight.check(
            proposals, stamp, camera_name, self._catalog, self._tracker, self._as_measured()
        )
        return self._flagged()

    def check_features(self, features: Features) -> None:
        """Raises InputError for those that `update` would refuse."""
        self._catalog.check(features.matches)

    def check_proposal(self, proposal: Proposal) -> None:
        self.check_model(proposal.model)
        if not self._catalog.by_name[proposal.model].model.has_whole_surface:
            raise InputError(f"{proposal.model!r} has no whole surface to check it against")

    def catch_up(self) -> None:
        """Wait for the work that runs beside the following, so that no `update` has to. It only
        serves a caller who has time to spare, and unless `live` it changes no result."""
        self._scheduler.recognizer.wait()
        self._ranker.catch_up()

    def locate(self, goal: Goal, look: Callable[[Progress], _Image | None]) -> Progress:
        """Look, and look again, until the goal's grasp is safe or there will be none.

        `look` takes the camera to the `next_view`, if there is one. It returns an image's features,
        stamp, T_fixed_camera and any posture; or None to cancel. The stamps are the only clock.
        """
        pursuit = self.pursue(goal)
        while not pursuit.progress.outcome:
            if (image := look(pursuit.progress)) is None:
                return pursuit.end("cancelled", "by the caller")
            ignored = self.ignored_images
            self.update(*image[:3], goal.camera or "", posture=next(iter(image[3:]), None))
            if self.ignored_images > ignored:
                return pursuit.end("silent", "the camera's image is no newer than its last")
            pursuit.advance(image[1])
        return pursuit.progress

    def pursue(self, goal: Goal) -> NextViewPlanner:
        """`locate` for a caller who fuses the images, and then calls the pursuit's `advance`."""
        for name in goal.models:
            self.check_model(name)
        return NextViewPlanner(
            goal,
            self._tracker,
            self._ranker,
            self._as_measured,
            lambda: self._scheduler.recognizer.is_busy,
        )

    def hold(self, object_id: int) -> None:
        """This object is in the hand. Until `release` it gets no flag, and is in the way only where
        it is seen."""
        self._workspace.hold(self._track_with(object_id))

    def release(self, object_id: int | None = None) -> list[int]:
        """A held object, or all, has been let go; it is found again wherever it is seen. If it
        is still where it was, its best grasp has failed. Returns the ids."""
        if object_id is not None and object_id not in self.held:
            raise InputError(f"object {object_id} is not held")
        ids, handover = self.held if object_id is None else [object_id], self._workspace.handover
        for key in ids if self._gripper else ():
            handover.suspect(key)
        for track in handover.release(ids, self._tracker.tracks):
            self._forget([track])
        return ids

    def skip(self, object_id: int, grasp: str = "") -> None:
        """Offer an object's grasp, or with no name all of them, no more until it has moved."""
        track = self._track_with(object_id)
        own = self._workspace.candidates.get(track.known.model.name)
        self._workspace.handover.skip(track, grasp, own)

    def report(self, object_id: int, grasp: str, outcome: str) -> None:
        """How a pick has ended: placed, missed, dropped or not_reached. That ends its hold. A grasp
        that has failed is not offered again, and an object is set aside after three."""
        track, handover = self._track_with(object_id), self._workspace.handover
        handover.report(
            track, grasp, outcome, self._workspace.candidates.get(track.known.model.name)
        )
        carried = handover.release([object_id], self._tracker.tracks)
        if handover.misses_are_alike:
            cameras = self._tracker.calibrator.beliefs.values()
            for camera in (each for each in cameras if not each.is_measured):
                camera.bump(is_certain=True, cause=MISSED_ALIKE)
        if outcome == "placed":
            self._forget([*{track, *carried}])

    @property
    def picks(self) -> Picks:
        return self._workspace.handover.picks

    @property
    def bin(self) -> Bin | None:
        """That of `bin_size`, if the depth has shown it."""
        return self._workspace.bin

    def check_model(self, name: str) -> None:
        if name not in self._catalog.by_name:
            known = ", ".join(map(repr, self._catalog.by_name))
            raise InputError(f"no model is named {name!r:.200}; there are {known}")

    def add_camera_pose(self, stamp: float, T_fixed_camera: Array, camera_name: str = "") -> None:
        """Where a camera was between two images. Below ten images a second, finding late stamps
        takes such poses, about every 0.05 s and before the image that follows them."""
        self._tracker.calibrator.add_pose(camera_name, stamp, T_fixed_camera)

    def camera_checks(self) -> list[CameraCheck]:
        """What the objects have shown of each camera's mount, stamps and focal length."""
        return [camera.check(name) for name, camera in self._tracker.calibrator.beliefs.items()]

    def as_found(self, camera_name: str = "") -> tuple[Camera, Array]:
        """The lens and T_fixed_camera of a camera's latest image, mended by any fault that has been
        found. With these, the poses fall on the objects in that image."""
        frame, errors = (
            self._tracker.calibrator.latest[camera_name],
            self._tracker.calibrator.beliefs[camera_name].likeliest.mean,
        )
        lens = frame.camera.refocused(1 + errors[FOCAL])
        return lens, pose_matrix(*frame.corrected(errors)[::-1])

    def recalibrate(self, covariances: Mapping[str, Array]) -> None:
        """Start again, with cameras whose poses have been corrected to within these covariances."""
        self._start_again()
        self._tracker.calibrator.doubts = dict(covariances)

    def mark_as_measured(self, camera_name: str) -> None:
        """This camera is fixed, so the covariance that `recalibrate` gave for it takes the place of
        the declared errors of its pose."""
        self._tracker.calibrator.measured.add(camera_name)

    def estimates(self, now: float) -> list[ObjectEstimate]:
        """The estimates at a time on the images' clock, by which objects go stale and are lost."""
        self._ranker.threads, self._ranker.live = self.threads, self.live
        return self._gate.estimates(self._tracker.tracks, now, self._as_measured())

    def diagnoses(self, objects: Sequence[ObjectEstimate]) -> list[Diagnosis]:
        """For each model that has no flag among these estimates: the likeliest cause, by the last
        image, and what to do. One that is not found is judged by the last whole frame."""
        latest, whole = self._scheduler.latest, self._scheduler.latest_whole
        return diagnose(list(self.models.values()), objects, latest, whole) if latest else []

    def attention(self, camera_name: str = "") -> Array:
        """(R, 4) x, y, width and height where a camera's next image should show the objects.

        Empty when the whole frame needs searching: nothing is followed, something was lost, or
        the models are new.
        """
        regions = self._tracker.attention(camera_name)
        return regions if self._scheduler.has_searched(camera_name) else regions[:0]

    def keypoint_regions(self, camera_name: str = "") -> Array:
        """(R, 4) those of the `attention` regions that need keypoints. The other objects are
        followed by the picture alone."""
        return self._tracker.attention(camera_name, for_keypoints=True)

    def refinement_regions(self, features: Features) -> Array | None:
        """(R, 4) x, y, width and height of the pixel regions to search again at full resolution,
        given the features of a coarse search. The beliefs are neither used nor changed.

        None means the whole image: no object is certain, so all may be too small for that search.
        """
        return Perception(self._search(features), self.settings, posed=False).refinement_regions()

    def reset(self, model: str | None = None, object_id: int | None = None) -> int:
        """Forget the objects of that model, the one with that id, or all. Returns how many.

        That ends their holds. Forgetting all also forgets the depth, and what has been learnt of
        the cameras.
        """
        forgotten = [
            track
            for track in self._tracker.tracks
            if model in (None, track.known.model.name) and object_id in (None, track.id)
        ]
        self._workspace.handover.forget(model, object_id)
        if model is None and object_id is None:
            self._start_again()
        else:
            self._forget(forgotten)
        return len(forgotten)

    def _insert_keyframe(
        self, features: Features, frame: FrameInfo, table: Pose | None, settings: EstimatorSettings
    ) -> None:
        tracker, image = self._tracker, self._search(features)
        found = self._scheduler.measure(image, frame, tracker, table, frame.loosened(settings))
        tracker.update(found, frame, features, settings)
        tracker.calibrator.learn(frame, tracker.tracks, settings)
        self._ranker.inspect(self._scheduler.alignments, frame)
        self._follower.take_keyframe(features, frame)

    def _as_measured(self) -> EstimatorSettings:
        return self._tracker.calibrator.as_measured(self.settings)

    def _forget(self, tracks: list[Track]) -> None:
        self._scheduler = SearchScheduler()
        self._tracker.remove(tracks)

    def _start_again(self) -> None:
        """With all but the holds."""
        self._scheduler, self._backgrounds = SearchScheduler(), Backgrounds()
        self._tracker.tracks = []
        self._tracker.calibrator = OnlineCalibrator(self._tracker.calibrator.doubts)
        self._workspace.start_again()
        self._hindsight.clear()

    def _flagged(self) -> list[ObjectEstimate]:
        now = max(frame.stamp for frame in self._tracker.calibrator.latest.values())
        self._ranker.threads, self._ranker.live = self.threads, self.live
        objects = self._gate.update(self._tracker.tracks, now, self._as_measured())
        self._workspace.handover.note(objects, self._tracker.tracks)
        return objects

    def _track_with(self, object_id: int) -> Track:
        return self._workspace.handover.track_with(object_id, self._tracker.tracks)

    def _candidates_for(
        self, models: Sequence[ObjectModel], gripper: Gripper | None
    ) -> dict[str, Candidates]:
        return (
            {
                model.name: as_handled(self._find_candidates(model, gripper), model)
                for model in models
            }
            if gripper
            else {}
        )

    def _search(self, features: Features) -> ImageSearch:
        return ImageSearch(features, self._catalog, self.settings, self.threads)

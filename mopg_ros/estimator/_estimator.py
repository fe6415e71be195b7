"""The estimator that the node, `mopg estimate` and `mopg replay` all drive."""

import math
from collections.abc import Sequence

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.estimator._rehearsal import rehearsal
from mopg_ros.estimator.matching import Catalog
from mopg_ros.estimator.sensing import Image, compete, errors_of, follow, in_fixed_frame
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.tracking import (
    Shot,
    Track,
    Tracker,
    View,
    mixture_of,
    predicted,
    region,
    was_searched,
)
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.placements import UNMOVED, Placement
from mopg_ros.values import (
    DESCRIPTOR_LENGTH,
    MAX_CAMERAS,
    Features,
    Matches,
    ObjectEstimate,
    ObjectModel,
    Sighting,
)
from mopg_ros.vision.descriptors import root_sift

_LEAST_EXISTENCE_SHOWN = 0.02
# An image with fewer keypoints is dark or blurred, and no sign that an object has gone.
_LEAST_TO_MISS = 10


class Estimator:
    """Beliefs about known objects, from images' features. It has no clock and no I/O of its own."""

    def __init__(
        self, models: Sequence[ObjectModel], settings: EstimatorSettings | None = None
    ) -> None:
        self.settings = settings or EstimatorSettings()
        self.threads = 1
        """How many may look up an image's keypoints."""
        self.ignored_images = 0
        """How many images were no newer than an earlier one of their camera."""
        self._catalog, self._tracker = Catalog(models), Tracker()
        self._shots: dict[str, Shot] = {}

    @property
    def models(self) -> dict[str, ObjectModel]:
        return {name: entry.model for name, entry in self._catalog.entries.items()}

    def set_models(self, models: Sequence[ObjectModel]) -> None:
        """Look for other models. Beliefs about those whose features are unchanged are kept."""
        self._catalog, tracks = Catalog(models), []
        for track in self._tracker.tracks:
            entry = self._catalog.entries.get(track.entry.model.name)
            if entry is not None and np.array_equal(entry.features, track.entry.features):
                track.entry = entry
                tracks.append(track)
        self._tracker.tracks = tracks

    def warm_up(self) -> None:
        """Compile or load the kernels and index the models, so that the first image is not slow."""
        model, images = rehearsal()
        understudy = Estimator([model])
        for number, (features, T_fixed_camera) in enumerate(images):
            understudy.update(features, 0.1 * number, T_fixed_camera)
            understudy.attention()
        self.match(images[0][0])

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
        sightings = []
        image = Image(features, self._catalog, self.settings, self.threads)
        errors = errors_of(self.settings, posed=False)
        for evidence in compete(image.hypotheses([]), image.keypoints, errors):
            weights = np.exp(evidence.factors["log_weight"])
            gaussians = in_fixed_frame(evidence.factors, UNMOVED)
            mixture = mixture_of(weights, gaussians, evidence.entry, self.settings)
            name = evidence.entry.model.name
            sightings.append(Sighting(name, evidence.existence.probability, mixture))
        return sightings

    def update(
        self,
        features: Features,
        stamp: float,
        T_fixed_camera: Array | None = None,
        camera_name: str = "",
    ) -> list[ObjectEstimate]:
        """Fuse one image, taken at `stamp` seconds, and return the estimates, likeliest first.

        T_fixed_camera (4, 4) is the pose of the camera's optical frame; without it that frame is
        the fixed one. Bad input raises InputError and leaves the beliefs as they were.
        """
        last = self._shots.get(camera_name)
        thorough_at = last.thorough_at if last else -math.inf
        placement = _placement(T_fixed_camera)
        shot = Shot(float(stamp), camera_name, features.camera, placement, thorough_at)
        if not math.isfinite(shot.stamp):
            raise InputError(f"an image's stamp must be finite, not {stamp}")
        if last is None and len(self._shots) >= MAX_CAMERAS:
            del self._shots[min(self._shots, key=lambda name: self._shots[name].stamp)]
        if last is not None and shot.stamp <= last.stamp:
            self.ignored_images += 1
        else:
            self._fuse(features, shot, posed=T_fixed_camera is not None)
        return self.estimates(max(shot.stamp for shot in self._shots.values()))

    def estimates(self, now: float) -> list[ObjectEstimate]:
        """The estimates at a time on the images' clock, by which objects go stale and are lost."""
        return [
            track.estimate(now, self.settings)
            for track in self._tracker.tracks
            if track.belief.existence.probability >= _LEAST_EXISTENCE_SHOWN
            and now - track.last_seen < self.settings.forget_after
        ]

    def attention(self, camera_name: str = "") -> Array:
        """(R, 4) x, y, width and height where a camera's next image should show the objects.

        Empty when the whole frame needs searching: nothing is followed, or something was lost.
        """
        shot, regions = self._shots.get(camera_name), []
        for track in self._tracker.tracks:
            if shot is None or not track.confirmed or camera_name not in track.watchers:
                continue
            pose = predicted(track.belief.gaussians, 0, shot.placement)
            box = region(pose, track.entry.model.corners - track.entry.centre, shot.camera)
            if track.missing or shot.stamp < track.faint_until:
                return np.zeros((0, 4), np.int64)
            if box is not None and box[2:].all():
                regions.append(box)
        return np.array(regions, np.int64).reshape(-1, 4)

    def reset(self, model: str | None = None, object_id: int | None = None) -> int:
        """Forget the objects of that model, the one with that id, or all. Returns how many."""
        tracks = self._tracker.tracks
        self._tracker.tracks = [
            track
            for track in tracks
            if model not in (None, track.entry.model.name) or object_id not in (None, track.id)
        ]
        if model is None and object_id is None:
            self._shots.clear()
        return len(tracks) - len(self._tracker.tracks)

    def _fuse(self, features: Features, shot: Shot, posed: bool) -> None:
        image = Image(features, self._catalog, self.settings, self.threads)
        findings = follow(image, shot, self._tracker.tracks, errors_of(self.settings, posed))
        views, cursory = [], features.searched is not None
        for evidence in findings.objects:
            gaussians = in_fixed_frame(evidence.factors, shot.placement)
            where = (shot.stamp, shot.name, shot.placement, cursory)
            view = View(evidence.factors, gaussians, evidence.existence, *where)
            views.append((evidence.entry, view))
        self._tracker.expire(shot.stamp, self.settings)
        for track in self._tracker.assign(views, self.settings):
            if track.confirmed and _was_in_sight(track, features, shot):
                elsewhere = self._tracker.has_new(track.entry, shot.stamp)
                track.miss(shot.name, cursory=cursory, elsewhere=elsewhere)
        self._tracker.follow_moves()
        self._tracker.drop_doubles()
        self._tracker.rank(self.settings)
        self._shots[shot.name] = (
            shot._replace(thorough_at=shot.stamp) if findings.thorough else shot
        )


def _was_in_sight(track: Track, features: Features, shot: Shot) -> bool:
    """Whether an image should have shown the object, unless something hides it."""
    return (
        shot.stamp >= track.last_seen
        and (len(features) >= _LEAST_TO_MISS or features.searched is not None)
        and was_searched(predicted(track.belief.gaussians, 0, shot.placement), features)
    )


def _placement(T_fixed_camera: Array | None) -> Placement:
    if T_fixed_camera is None:
        return UNMOVED
    pose = np.asarray(T_fixed_camera, float)
    if pose.shape != (4, 4) or not np.isfinite(pose).all():
        raise InputError("the camera's pose must be a finite 4x4 matrix")
    return tuple(quaternion.from_matrix(pose[:3, :3]).tolist()), tuple(pose[:3, 3].tolist())

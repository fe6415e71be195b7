"""The likeliest cause for which a model is not found or not flagged, and what to do about it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator._perception import Perception
from mopg_ros.estimator.detection import Detection
from mopg_ros.estimator.grasping import sides_of, worth_from
from mopg_ros.estimator.modalities import Alignment
from mopg_ros.estimator.recognition import LEAST_RADIUS, LEAST_RADIUS_IN_COLOUR
from mopg_ros.geometry.poses import inverted, transformed
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.values import Diagnosis, ObjectEstimate, ObjectModel, Rejected
from mopg_ros.vision.sharpness import BLURRED, blur_of

# All judged on renders. The level that a dark picture's brightest parts stay under; the pixels
# across that its print needs; and the share of its best side's worth under which one is lacking.
_DARK, _SMALL, _LACKING = 45, 90, 0.3
# Shares of its surface: behind something, and unlike the picture.
_HIDDEN, _UNLIKE = 0.35, 0.55
# The existence, or else the log odds against accident, of a candidate that is worth explaining.
_LEAST_EXISTENCE, _LEAST_EVIDENCE = 0.02, 15.0
_REMEDIES = {
    "ambiguous": "look from another side, or declare the symmetry if any of those poses will do",
    "uncertain": "look from a second side or from nearer, or widen the grasp's tolerance",
    "moving": "wait until it rests, or set intercept",
    "calibration": "go round an object once, or run `mopg calibrate`",
    "blocked": "clear the way, or look from another side",
    "covered": "take the other thing away first",
    "unreachable": "turn or move it, or check the gripper, the arm and the pick_region",
    "stale": "keep it in view, and check that images arrive",
    "unconfirmed": "look from another side, or from nearer",
}
_Finding = tuple[str, str, str]
"""The cause, what was seen, and the remedy."""


class Diagnostician:
    """For one image. Nothing is worked out until it is asked for."""

    def __init__(self, perception: Perception) -> None:
        self._perception, self._features = perception, perception.image.features
        self._missing: dict[str, Diagnosis] = {}

    def of_missing(self, model: ObjectModel) -> Diagnosis:
        if model.name not in self._missing:
            self._missing[model.name] = self._of_missing(model)
        return self._missing[model.name]

    def _of_missing(self, model: ObjectModel) -> Diagnosis:
        best = self._best(model)
        finding = self._of_depth(model) or self._of_picture or (best and self._of_candidate(best))
        return Diagnosis(model.name, *(finding or self._of_nothing(model)), self._rejected(best))

    def of_unflagged(self, model: ObjectModel, copies: Sequence[ObjectEstimate]) -> Diagnosis:
        found = max(copies, key=lambda each: each.grasp.probability)
        grasp, best = found.grasp, self._best(model)
        if grasp.reason == "missing":
            return self.of_missing(model)
        finding = grasp.reason, grasp.detail, _REMEDIES.get(grasp.reason, "")
        if best is None or found.impostor or grasp.reason not in ("unconfirmed", "uncertain"):
            return Diagnosis(model.name, *finding)
        if grasp.reason == "unconfirmed":
            finding = self._of_picture or self._of_candidate(best)
            return Diagnosis(model.name, *finding, self._rejected(best))
        if of_view := self._of_view(best):
            finding = of_view
        elif not self._has_depth and grasp.detail.startswith("position"):
            remedy = "add depth, look from a second side, or calibrate the lens and come nearer"
            finding = "depth", f"there is no depth, and its {grasp.detail}", remedy
        return Diagnosis(model.name, *finding, self._rejected(best) if of_view else None)

    def _best(self, model: ObjectModel) -> Detection | None:
        own = [
            each
            for each in self._perception.objects
            if each.leader.known.model is model
            and (each.existence.probability > _LEAST_EXISTENCE or _is_no_accident(each))
        ]
        return max(own, key=lambda each: each.existence.probability, default=None)

    @cached_property
    def _has_depth(self) -> bool:
        picture = self._features.picture
        return self._features.depths is not None or bool(picture and picture.depth is not None)

    @cached_property
    def _of_picture(self) -> _Finding | None:
        if (picture := self._features.picture) is None or min(picture.colours.shape[:2]) < 8:
            return None
        if np.quantile(picture.colours[::4, ::4], 0.995) < _DARK:
            return "dark", "the image is dark", "add light, or raise the exposure"
        if np.ptp(picture.colours[::4, ::4]) > _DARK and blur_of(picture.colours) > BLURRED:
            return "blurred", "the image is blurred", "focus, slow down, or shorten the exposure"
        return None

    def _of_depth(self, model: ObjectModel) -> _Finding | None:
        if len(model) or self._has_depth:
            return None
        return "depth", "it has no print, and there is no depth", "add depth, or give proposals"

    def _of_size(self, found: Detection) -> _Finding | None:
        model, focal = found.leader.known.model, self._features.camera.focal
        pixels = focal * model.diameter / math.hypot(*found.leader.pose[1])
        if pixels >= self._least_pixels(model):
            return None
        remedy = f"come within {self._reach(model):.2f} m, or use more pixels"
        return "small", f"it is too small in the image, at {pixels:.0f} pixels", remedy

    def _least_pixels(self, model: ObjectModel) -> float:
        """Across, for its shape to be sought, or else for its print to be matched."""
        if self._has_depth and model.has_whole_surface:
            return 2 * LEAST_RADIUS
        return _SMALL if len(model) else 2 * LEAST_RADIUS_IN_COLOUR

    def _reach(self, model: ObjectModel) -> float:
        return self._features.camera.focal * model.diameter / self._least_pixels(model)

    def _of_view(self, found: Detection) -> _Finding | None:
        if finding := self._of_size(found) or _of_side(found):
            return finding
        alignment = self._perception.verification.alignments.get(found)
        if alignment and len(patches := alignment.patches):
            if (hidden := np.average(patches["before"], weights=patches["area"])) > _HIDDEN:
                return "hidden", f"{hidden:.0%} of it is hidden", "clear it, or look from elsewhere"
            if finding := _of_sight(alignment):
                return finding
            judged = patches["area"] * _is_telling(patches)
            if (unlike := judged @ _disagrees(patches) / (judged.sum() + 3)) > _UNLIKE:
                seen = f"the pixels disagree with its model over {unlike:.0%} of it"
                causes = "glare" if self._has_depth else "glare and things before it"
                return "pixels", seen, f"if it is that object, check for {causes}, and its model"
        return None

    def _of_candidate(self, found: Detection) -> _Finding:
        if finding := self._of_view(found):
            return finding
        if not len(found.leader.inliers):
            return "shape", "its shape fits only loosely", "look from another side, or from nearer"
        seen = f"only {len(found.leader.inliers)} features match"
        return "matches", seen, "come nearer, or show more of its print"

    def _of_nothing(self, model: ObjectModel) -> _Finding:
        depths, count = self._features.depths, len(self._features)
        known = np.zeros(0) if depths is None else depths[depths > 0]
        remedy = f"it must be in view, and within {self._reach(model):.2f} m"
        if len(known) and np.quantile(known, 0.05) > self._reach(model):
            return "small", "it would be too small anywhere in the image", remedy
        if not len(model):
            return "shape", "nothing in the depth has its shape", remedy
        if not count:
            return "matches", "the image has no keypoints", "is it dark, blurred or blank?"
        richness = sides_of(model).features
        if richness.min() < _LACKING * richness.max():
            remedy += "; its model also lacks some sides"
        return "matches", f"too few of the image's {count} keypoints match it", remedy

    def _rejected(self, found: Detection | None) -> Rejected | None:
        if found is None:
            return None
        known, (turn, position, _), camera = (
            found.leader.known,
            found.leader.pose,
            self._features.camera,
        )
        pose, disagreeing = pose_matrix(position, turn), np.zeros((0, 3))
        pose[:3, 3] = transformed(pose, -known.centre)
        if (alignment := self._perception.verification.alignments.get(found)) is not None:
            patches = alignment.patches
            spots = patches["spot"][(_is_telling(patches) > 0.5) & _disagrees(patches)]
            pixels = camera.project(np.column_stack([spots[:, :2], np.ones(len(spots))]))
            radii = np.full(len(spots), camera.focal * alignment.side / 2)
            disagreeing = np.column_stack([pixels, radii])
        matches = self._features.pixels[found.leader.inliers["keypoint"]]
        return Rejected(pose, found.existence.probability, matches, disagreeing)


def diagnose(
    models: Sequence[ObjectModel],
    objects: Sequence[ObjectEstimate],
    latest: Diagnostician,
    latest_whole: Diagnostician | None,
) -> list[Diagnosis]:
    diagnoses = []
    for model in models:
        copies = [o for o in objects if o.model == model.name and (o.reported or o.impostor)]
        if copies and not any(each.grasp.feasible for each in copies):
            diagnoses.append(latest.of_unflagged(model, copies))
        elif latest_whole and not copies:
            missing = latest_whole.of_missing(model)
            diagnoses.append(
                missing if latest_whole is latest else replace(missing, candidate=None)
            )
    return diagnoses


def _of_side(found: Detection) -> _Finding | None:
    sides, eye = sides_of(found.leader.known.model), np.array(inverted(found.leader.pose[:2])[1])
    if worth_from(sides, eye[None] / np.linalg.norm(eye))[0, 0] >= _LACKING:
        return None
    return "side", "it shows a side that its model lacks", "turn it, or model that side"


def _of_sight(alignment: Alignment) -> _Finding | None:
    """Whether the camera shows too little of it to judge."""
    patches = alignment.patches
    if (beyond := alignment.cropped) > _HIDDEN:
        return "hidden", f"{beyond:.0%} of its outline is beyond the image", "bring it into view"
    read = np.average(
        patches["on"] + patches["before"] + patches["behind"], weights=patches["area"]
    )
    if alignment.canvas.has_depth and 1 - read > _UNLIKE and not len(alignment.hypothesis.inliers):
        remedy = "if it is shiny or dark, change the depth camera's exposure or angle"
        return "depth", f"the depth has holes over {1 - read:.0%} of it", remedy
    return None


def _is_no_accident(found: Detection) -> bool:
    return len(found.leader.inliers) > 3 and found.leader.evidence > _LEAST_EVIDENCE


def _disagrees(patches: Array) -> Array:
    """By its print if it has any, and else by its depth."""
    by_print = (patches["correlation"] < 0.5) & (patches["before"] < 0.5)
    return np.where(patches["texture"] > 0.5, by_print, patches["behind"] > 0.5)


def _is_telling(patches: Array) -> Array:
    """From 0 to 1: whether a patch has texture or depth by which it could fit."""
    return np.asarray(np.maximum(patches["texture"], patches["on"] + patches["behind"]))

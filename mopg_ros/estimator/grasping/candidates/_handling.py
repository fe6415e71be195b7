"""The candidates that are left, once the user has said how an object may be held."""

from dataclasses import replace

import numpy as np

from mopg_ros._common import Array
from mopg_ros.estimator.grasping.candidates._candidates import Candidates
from mopg_ros.estimator.grasping.clearance import Way
from mopg_ros.geometry.poses import transformed
from mopg_ros.values import ObjectModel

# Metres by which the hand keeps off a region, and off what the object is put down on.
_ROOM = 0.005


def as_handled(candidates: Candidates, model: ObjectModel) -> Candidates:
    handling, payload = model.handling, candidates.gripper.payload
    if handling is None or not len(candidates):
        return candidates
    if handling.mass and handling.mass > payload:
        notice = f"its mass of {handling.mass:g} kg is over the payload of {payload:g} kg"
        return replace(candidates.only(np.zeros(0, int)), notice=notice)
    if handling.centre_of_mass is not None:
        candidates = replace(candidates, centre_of_mass=handling.centre_of_mass)
    if handling.free_side is not None:
        candidates = candidates.only(_leave_free(candidates, handling.free_side))
    if len(forbidden := forbidden_points(candidates, model)):
        candidates = candidates.only(_keep_off(candidates, forbidden))
    notice = candidates.notice if len(candidates) else "its keep_off and free_side leave no grasp"
    return replace(candidates, notice=notice)


def forbidden_points(candidates: Candidates, model: ObjectModel) -> Array:
    """(N, 3) of its surface that must not be touched."""
    points = candidates.solid.points
    boxes = np.reshape(model.handling.keep_off if model.handling else (), (-1, 1, 2, 3))
    return np.asarray(
        points[((boxes[:, :, 0] <= points) & (points <= boxes[:, :, 1])).all(2).any(0)]
    )


def _leave_free(candidates: Candidates, side: Array) -> Array:
    """(C,) whether all of the hand stays behind the plane on which that side would lie."""
    floor, free = (candidates.solid.points @ side).max() - _ROOM, []
    for frame, gaps in zip(candidates.frames, candidates.gaps, strict=True):
        hand = transformed(frame, np.vstack(candidates.gripper.parts(gaps[-1])))
        free.append((hand @ side).max() < floor)
    return np.array(free, bool)


def _keep_off(candidates: Candidates, points: Array) -> Array:
    """(C,) whether the hand comes in, and closes, clear of some points (N, 3)."""
    gripper, own = candidates.gripper, zip(candidates.frames, candidates.gaps, strict=True)
    nearest = (
        Way.of(gripper, gaps, 0, frame, -frame[:3, 2]).gaps_to(points).min() for frame, gaps in own
    )
    return np.fromiter(nearest, float) > _ROOM

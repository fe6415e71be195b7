"""What is wrong with the cameras behind an object's belief, in a person's words."""

import itertools
import math

from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._camera_belief import FROZEN, UNDECIDED
from mopg_ros.estimator.tracking._track import Track
from mopg_ros.values import of_camera


def camera_trouble(track: Track) -> tuple[bool, str]:
    """Whether a camera is too wrong for any grasp; and what is wrong, if anything."""
    if track.presence.dispute:
        return True, track.presence.dispute
    is_measured = all(camera.is_measured for camera in track.cameras.values())
    doubted = track.belief.doubt > tuning.LIGHT_MODE and not is_measured
    hopeless = any(camera.unmendable for camera in track.cameras.values())
    name, camera = max(track.cameras.items(), key=lambda item: (item[1].unmendable, item[1].fault))
    if (doubted or hopeless) and camera.fault < 1 - tuning.LIGHT_MODE and (gap := _gap(track)):
        return hopeless, gap
    if (
        track.posterior
        and track.posterior.arm.scale > 1
        and track.belief.moving < 0.5
        and not hopeless
    ):
        return False, of_camera(
            name,
            "its views disagree several times more than the declared errors allow; "
            "check the lens, the shutter and tf",
        )
    return hopeless, of_camera(name, camera.problem() or UNDECIDED) if doubted or hopeless else ""


def frozen_camera(track: Track) -> str:
    """What is wrong, if the camera that saw an object last has frozen since."""
    name = track.newest.frame.name
    return of_camera(name, FROZEN) if track.cameras[name].repeats.is_frozen else ""


def useless_depth(track: Track) -> str:
    """What is wrong, if a camera behind an object's belief sends depth that says nothing."""
    faults = ((name, camera.depth_fault) for name, camera in track.cameras.items())
    return next((of_camera(name, fault) for name, fault in faults if fault), "")


def mark_disputes(tracks: list[Track], since: float) -> None:
    """One camera has seen an object since that stamp where another's depth sees none. If the other
    sees its like elsewhere, they are one object, and nothing says which place is right."""
    for track in tracks:
        track.presence.dispute = ""
    for track in tracks:
        own, name = track.presence, track.newest.frame.name
        is_seen = own.watchers.get(name) and track.last_seen > since
        for denier in sorted(own.refuted_by.keys() - {name}) if is_seen else ():
            own.dispute = f"camera {name!r} sees it where the depth of {denier!r} shows nothing"
            for twin in (other for other in tracks if other.known is track.known):
                if denier in twin.presence.watchers and name not in twin.presence.watchers:
                    gap = math.dist(track.pose[1], twin.pose[1])
                    own.dispute = twin.presence.dispute = _disagreement(name, denier, gap)


def _disagreement(one: str, other: str, metres: float) -> str:
    first, second = sorted((one, other))
    return f"cameras {first!r} and {second!r} disagree by {1e3 * metres:.0f} mm; calibrate them"


def _gap(track: Track) -> str:
    """Between the two cameras that place the object farthest apart; empty with one camera."""
    places = {k.frame.name: k.declared[1][0, 3:] for k in reversed(track.keyframes)}
    gaps = [(math.dist(places[a], places[b]), a, b) for a, b in itertools.combinations(places, 2)]
    return _disagreement(*max(gaps)[1:], max(gaps)[0]) if gaps else ""

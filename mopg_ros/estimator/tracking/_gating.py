"""Which pairs of a track and a keyframe are worth scoring, so that many copies stay cheap."""

from collections.abc import Iterator, Mapping, Sequence

from mopg_ros._jit import kernel
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import Keyframe, drift_of
from mopg_ros.estimator.tracking import _tuning as tuning
from mopg_ros.estimator.tracking._camera_belief import CameraBelief
from mopg_ros.estimator.tracking._track import Track
from mopg_ros.geometry.vectors import length_of, subtract
from mopg_ros.mixture.operations.components import Components, translation_at, turn_variance


def within_reach(
    tracks: Sequence[Track],
    keyframes: Sequence[Keyframe],
    cameras: Mapping[str, CameraBelief],
    settings: EstimatorSettings,
) -> Iterator[tuple[Track, Keyframe]]:
    """The pairs of one model, but for those too far apart to pass the gate or to collide. The
    keyframes are of one image."""
    if not (tracks and keyframes):
        return
    stamp, errors = keyframes[0].stamp, cameras[keyframes[0].frame.name].likeliest.mean
    beliefs = [
        (track, track.mixture_at(stamp).arrays, drift_of(settings, stamp - track.newest.stamp)[0])
        for track in tracks
    ]
    for keyframe in keyframes:
        known, seen = keyframe.measurement.known, keyframe.located(errors)
        for track, belief, drift in beliefs:
            slack = known.radius + 2 * abs(track.size_error) * keyframe.distance
            if track.known is known and _may_meet(belief, seen, drift, known.radius, slack):
                yield track, keyframe


@kernel
def _may_meet(a: Components, b: Components, drift: float, radius: float, slack: float) -> bool:
    """Whether two components are within the gate along the line between their positions, once that
    is shortened by so many metres. The distance in all six dimensions is no less."""
    for i in range(len(a[1])):
        for j in range(len(b[1])):
            gap = subtract(translation_at(a[1], i), translation_at(b[1], j))
            length = length_of(gap)
            if length <= slack:
                return True
            first, second = a[2][i], b[2][j]
            variance = drift + (radius * (turn_variance(first) + turn_variance(second))) ** 2
            for row in range(3):
                for column in range(3):
                    covariance = first[3 + row, 3 + column] + second[3 + row, 3 + column]
                    variance += gap[row] * covariance * gap[column] / length**2
            if (length - slack) ** 2 < tuning.GATE * variance:
                return True
    return False

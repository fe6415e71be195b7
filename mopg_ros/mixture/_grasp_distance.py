"""The grasp criterion that compares the gripper's density with the object's."""

import math
from numbers import Real
from statistics import NormalDist
from typing import NamedTuple

from mopg_ros._common import InputError
from mopg_ros.mixture._distances import DEFAULT_SAMPLES, Distance, Seed, as_density, lp_distance
from mopg_ros.mixture._mixture import Mixture


class DistanceVerdict(NamedTuple):
    """Whether two densities are close enough for a grasp."""

    feasible: bool
    confidence: float
    """That the distance is within the threshold. It is not the chance that the grasp succeeds."""
    distance: Distance


def grasp_by_distance(
    gripper: Mixture,
    target: Mixture,
    threshold: float,
    *,
    p: float = 1,
    approximation_error: float = 0.0,
    epsilon: float = 0.01,
    n_samples: int = DEFAULT_SAMPLES,
    rng: Seed = None,
) -> DistanceVerdict:
    """Feasible if the Lp distance is within threshold with a confidence above 1 - epsilon.

    Both mixtures are poses of the grasp frame in one parent frame: where the gripper will hold it,
    and where it is on the object. For p = 1, the probability of any tolerance box differs between
    them by at most half the distance. A target far sharper than the gripper is distant too, and
    is refused; the box criterion, `mopg_ros.estimator.best_grasp`, has no such flaw.

    If target stands in for another mixture, give the distance between the two as
    approximation_error, and a feasible verdict holds for the original as well. For p = 1, twice
    the mass that `Mixture.drop` reports is enough.
    """
    for name, value in (("threshold", threshold), ("approximation_error", approximation_error)):
        if not (isinstance(value, Real) and 0.0 <= value < math.inf):
            raise InputError(f"{name} must be a finite number of at least 0, not {value!r}")
    if not (isinstance(epsilon, Real) and 0.0 < epsilon < 1.0):
        raise InputError(f"epsilon must be above 0 and below 1, not {epsilon!r}")
    distance = lp_distance(
        as_density("gripper", gripper),
        as_density("target", target),
        p,
        n_samples=n_samples,
        rng=rng,
    )
    margin, error = threshold - approximation_error - distance.value, distance.standard_error
    confidence = NormalDist(0.0, error).cdf(margin) if error else float(margin >= 0.0)
    return DistanceVerdict(confidence > 1.0 - epsilon, confidence, distance)

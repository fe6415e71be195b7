"""An estimator in front of the feature simulator, scored independently."""

import numpy as np

from benchmarks.scoring import Claim, Truth, score
from mopg_ros.estimator import Estimator, EstimatorSettings
from test.simulation import Conditions, Errors, Simulator, rigid, viewpoint

HOME = rigid((0, 0, 0.3))


def side(degrees, distance=0.7):
    """A camera that looks down on the origin from that azimuth."""
    return viewpoint(np.radians(degrees), np.radians(25), distance)


def spread(estimate):
    """The heaviest mode's standard deviation of position, over all axes."""
    return np.sqrt(np.trace(estimate.mixture.pose_covariances()[2][0, :3, :3]))


class Stage:
    def __init__(self, items, seed=0, errors=Errors(), **settings):  # noqa: B008
        self.items, self.stamp = items, 0.0
        self.simulator = Simulator(np.random.default_rng(seed), items, errors)
        self.estimator = Estimator(self.simulator.models, EstimatorSettings(**settings))

    def see(self, poses, camera, **conditions):
        """Copies of the first item at these poses."""
        scene = [(self.items[0], at) for at in poses]
        return self.simulator.see(scene, camera, Conditions(**conditions))

    def show(self, poses, camera, after=0.1, name="", **conditions):
        return self.feed(self.see(poses, camera, **conditions), camera, after, name)

    def feed(self, features, camera, after=0.1, name=""):
        """The objects that are reported after one more image."""
        self.stamp += after
        found = self.estimator.update(features, self.stamp, self.simulator.reported(camera), name)
        return [estimate for estimate in found if estimate.reported]

    def outcome(self, estimate, at):
        truth = Truth.of(self.items[0].model, at)
        return score([Claim.of(estimate)], [truth], min_existence=0)[0]

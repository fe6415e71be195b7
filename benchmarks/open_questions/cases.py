"""Random mixtures of a given width."""

import numpy as np
from scipy.spatial.transform import Rotation

from mopg_ros.mixture import Mixture

_SHIFT = 0.02


def cluster(
    rng: np.random.Generator, count: int, degrees: float, centre: Rotation, scatter: float = 1.0
) -> Mixture:
    """Correlated components of about that many degrees and 2 cm on each axis, 0.5 m away.

    Their means lie scatter times as far apart, and their weights are uneven.
    """
    deviations = np.repeat([_SHIFT, np.radians(degrees)], 3)
    roots = deviations[:, None] * (0.9 * np.eye(6) + rng.normal(0, 0.18, (count, 6, 6)))
    offsets = rng.normal(0, scatter * deviations, (count, 6))
    return Mixture.from_pose_covariances(
        rng.exponential(size=count),
        (Rotation.from_rotvec(offsets[:, 3:]) * centre).as_quat(),
        offsets[:, :3] + [0, 0, 0.5],
        roots @ roots.transpose(0, 2, 1),
    )

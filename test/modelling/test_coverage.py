from dataclasses import replace

import numpy as np

from mopg_ros.geometry import quaternion
from mopg_ros.modelling.clouds._mirrored_views import with_mirrored_views
from mopg_ros.modelling.coverage import spots_by_side
from mopg_ros.values import Surface
from test.simulated_objects import flat_face


def test_a_mirrored_view_does_not_pass_for_a_photographed_side():
    """A slope of 45 degrees is seen level from the right, which mirrors into a view from above."""
    model = flat_face(np.random.default_rng(0)).model
    count = len(model)
    slope = np.tile([1.0, 0.0, 1.0], (count, 1)) / np.sqrt(2)
    level = np.tile(quaternion.from_rotation_vector([0.0, np.pi / 2, 0.0]), (count, 1))
    surface = Surface(model.positions, slope, np.full((count, 4), 255), 0.0)
    seen = replace(model, orientations=level, surface=surface)
    mirrored = with_mirrored_views(seen, np.array([[1.0, 0.0, 0.0]]))
    assert len(mirrored) == 2 * count
    spots = spots_by_side(mirrored)
    assert (spots["right"], spots["top"]) == (len(np.unique(model.landmarks)), 0)

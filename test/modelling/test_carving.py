import numpy as np

from mopg_ros.modelling.dense import View
from mopg_ros.modelling.dense._carving import without_sight_lines
from mopg_ros.modelling.dense._solid import Solid
from test.simulation import VGA, viewpoint


def test_what_would_hide_the_print_goes_and_the_printed_face_stays():
    space = Solid.box(np.array([[-0.05, -0.05, 0.0], [0.05, 0.05, 0.08]]), 0.002)
    x, y, z = (space.origin + space.voxel * np.indices(space.distances.shape).T).T
    block, post = (z - 0.05) / space.voxel, (np.hypot(x, y) - 0.004) / space.voxel
    solid = space.with_distances(np.maximum(space.distances, np.minimum(block, post)))
    views = [View(VGA, viewpoint(a, 0.6, 0.5, (0, 0, 0.05)), np.zeros(0)) for a in range(6)]
    spots = np.random.default_rng(0).uniform([-0.05, -0.05, 0.05], [0.05, 0.05, 0.05], (6, 900, 3))
    probes = np.array([[0, 0, 0.06], [0.02, 0.01, 0.049], [-0.03, 0.03, 0.049]])
    assert (solid.distances_at(probes) < 0).all()
    left = without_sight_lines(solid, views, list(spots), np.eye(3)[2]).distances_at(probes) < 0
    assert left.tolist() == [False, True, True]


def test_wrong_matches_beside_a_thin_neck_do_not_slice_it():
    space = Solid.box(np.array([[-0.02, -0.02, 0.0], [0.02, 0.02, 0.08]]), 0.002)
    x, y, _ = (space.origin + space.voxel * np.indices(space.distances.shape).T).T
    neck = space.with_distances(np.maximum(space.distances, (np.hypot(x, y) - 0.008) / 0.002))
    views = [View(VGA, viewpoint(a, 0.2, 0.5, (0, 0, 0.05)), np.zeros(0)) for a in range(6)]
    behind = [-0.007 * view.eye / np.linalg.norm(view.eye[:2]) * [1, 1, 0] for view in views]
    spots = [spot + np.outer(np.linspace(0.04, 0.075, 60), [0, 0, 1]) for spot in behind]
    left = without_sight_lines(neck, views, spots, np.eye(3)[2])
    assert (left.distances_at(np.outer([0.045, 0.055, 0.065], [0, 0, 1])) < 0).all()

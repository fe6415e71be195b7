"""Printed objects, where the pixels say more than the keypoints."""

import json
from dataclasses import replace

import cv2
import numpy as np
import pytest

from mopg_ros.cli.main import main
from mopg_ros.estimator import Estimator, EstimatorSettings, InputError, Picture
from mopg_ros.estimator.smoothing._state import TABLE
from mopg_ros.io.messages.fields import PICTURE, header_fields
from mopg_ros.io.messages.pictures import picture_fields
from mopg_ros.io.model_file import save_model
from mopg_ros.vision.carton import carton_mesh
from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.regions import lie_in
from test import phone
from test.bags import OPTICAL, START, features_row, tf_row, write_bag
from test.estimator.appearance.table_top import EYE, outcome, seen
from test.simulation import VGA, rigid, viewpoint

pytestmark = pytest.mark.xdist_group("print")
SIZE, HOME = (0.12, 0.04, 0.16), rigid((0, 0, 0.3))
# Two tints that are the same grey.
RED, GREEN = (1.0, 0.5, 0.55), (0.35, 0.83, 0.55)


def tinted(tint):
    letters = cv2.cvtColor(phone.printed(np.random.default_rng(0), 300, 400), cv2.COLOR_RGB2GRAY)
    return (letters[..., None] * np.array(tint)).astype(np.uint8)


@pytest.fixture(scope="module")
def two_sided():
    mesh = carton_mesh(SIZE, {"front": tinted(RED), "back": tinted(GREEN)})
    return mesh, model_from_mesh(mesh, "tea", views=60)


@pytest.fixture(scope="module")
def flavours():
    meshes = [carton_mesh(SIZE, {"front": tinted(tint)}) for tint in (RED, GREEN)]
    return meshes, [
        model_from_mesh(m, n, views=60) for m, n in zip(meshes, ("red", "green"), strict=True)
    ]


@pytest.mark.parametrize("turn", [0.3, 0.3 + np.pi])
def test_colour_tells_two_sides_with_the_same_print_apart(two_sided, turn):
    (mesh, model), pose = two_sided, rigid((0, 0, turn))
    features = seen([(mesh, pose)])
    blind = Estimator([model]).update(replace(features, picture=None), 0.0, EYE)
    assert blind[0].grasp.reason == "ambiguous"
    result = outcome(Estimator([model]).update(features, 0.0, EYE), model, pose)
    assert result.right and result.covered and result.flag and result.grasp_holds


def test_a_grey_picture_leaves_them_in_doubt(two_sided):
    mesh, model = two_sided
    found = Estimator([model]).update(seen([(mesh, HOME)], colour=False), 0.0, EYE)
    assert found[0].grasp.reason == "ambiguous" and outcome(found, model, HOME).covered


@pytest.mark.parametrize("present", [0, 1])
def test_colour_tells_products_with_the_same_print_apart(flavours, present):
    meshes, models = flavours
    found = Estimator(models).update(seen([(meshes[present], HOME)]), 0.0, EYE)
    assert outcome(found, models[present], HOME).flag


def test_a_coarse_search_suspects_only_what_it_leaves_in_doubt(flavours):
    meshes, models = flavours
    estimator, features = Estimator(models[:1]), seen([(meshes[0], HOME)])
    columns = ("pixels", "sizes", "angles", "descriptors")
    few = replace(features, **{name: getattr(features, name)[::24] for name in columns})
    assert len(estimator.refinement_regions(features)) == 0
    middle = VGA.project(np.linalg.solve(EYE, [*models[0].centre, 1])[None, :3])
    assert lie_in(middle, estimator.refinement_regions(few)).all()
    assert estimator.refinement_regions(seen([])) is None


def test_a_half_hidden_object_is_still_believed(two_sided):
    mesh, model = two_sided
    screen = (
        carton_mesh((0.08, 0.02, 0.25), {"front": np.full((250, 80, 3), 200, np.uint8)}),
        rigid(position=(0.11, -0.1, 0)),
    )
    # Without depth, the hidden half might be another product's print.
    for depth, least in ((False, 0.8), (True, 0.99)):
        found = Estimator([model]).update(seen([(mesh, HOME), screen], depth=depth), 0.0, EYE)
        result = outcome(found, model, HOME)
        assert result.right and result.covered and found[0].existence > least


def test_a_model_without_a_surface_ignores_the_picture(two_sided):
    mesh, model = two_sided
    features, old = seen([(mesh, HOME)], depth=True), replace(model, surface=None)
    with_it, without = (
        Estimator([old]).update(each, 0.0, EYE)[0]
        for each in (features, replace(features, picture=None))
    )
    assert with_it.existence == without.existence
    np.testing.assert_array_equal(with_it.mixture.arrays[1], without.mixture.arrays[1])


@pytest.mark.parametrize("flaw", ["holes", "flying", "empty", "one pixel", "elsewhere"])
def test_flawed_pictures_only_weaken_the_evidence(two_sided, flaw):
    (mesh, model), rng = two_sided, np.random.default_rng(0)
    features = seen([(mesh, HOME)], depth=True)
    picture, depth = features.picture, features.picture.depth.copy()
    spoilt = rng.random(depth.shape) < 0.3
    if flaw == "holes":
        depth[spoilt] = rng.choice([0, np.nan, np.inf, -1], spoilt.sum())
    elif flaw == "flying":
        depth[spoilt & (rng.random(depth.shape) < 0.1)] += 0.2
    picture = {
        "empty": replace(picture, depth=depth * np.nan),
        "one pixel": Picture((320, 240, 1, 1), picture.colours[:1, :1], depth[:1, :1]),
        "elsewhere": Picture((0, 0, 40, 40), picture.colours[:40, :40], depth[:40, :40]),
    }.get(flaw, replace(picture, depth=depth))
    found = Estimator([model]).update(replace(features, picture=picture), 0.0, EYE)
    assert outcome(found, model, HOME).covered


@pytest.mark.parametrize("region", [(-1, 0, 10, 10), (600, 0, 41, 10), (0, 0, 0, 10)])
def test_a_picture_must_lie_in_its_image(two_sided, region):
    with pytest.raises(InputError, match="region"):
        replace(seen([]), picture=Picture(region, np.zeros((5, 5), np.uint8)))


def test_an_object_that_would_sink_into_the_table_gets_no_flag(two_sided):
    mesh, model = two_sided
    features = seen([(mesh, HOME)])
    resting, above, sunk = (
        Estimator([model]).update(features, 0.0, EYE, "", rigid(position=(0, 0, height)))[0]
        for height in (0.0, -0.1, 0.04)
    )
    assert resting.grasp.feasible and above.grasp.feasible and sunk.grasp.reason == "unconfirmed"
    assert resting.existence > above.existence > sunk.existence


def test_the_table_sharpens_a_pose_that_the_image_leaves_loose(two_sided):
    (mesh, model), eye = two_sided, viewpoint(-1.2, 0.7, 1.0, (0, 0, 0.04))
    features = seen([(mesh, HOME)], eye)
    vague = EstimatorSettings(pixel_noise=5, camera_position_error=0, camera_rotation_error=0)
    free, held = (
        Estimator([model], vague).update(replace(features, picture=None), 0.0, eye, "", table)
        for table in (None, np.eye(4))
    )
    heights = [found[0].mixture.pose_covariances()[2][0, 2, 2] ** 0.5 for found in (free, held)]
    assert heights[1] < 0.8 * heights[0] and outcome(held, model, HOME).covered


def test_the_tables_error_is_one_state_that_the_objects_height_goes_with(two_sided):
    (mesh, model), eye = two_sided, viewpoint(-1.2, 0.7, 1.0, (0, 0, 0.04))
    vague = EstimatorSettings(pixel_noise=5, camera_position_error=0, camera_rotation_error=0)
    estimator, features = Estimator([model], vague), seen([(mesh, HOME)], eye)
    for stamp in range(4):
        estimator.update(replace(features, picture=None), stamp, eye, "", np.eye(4))
    (posterior,) = [track.posterior for track in estimator._tracker.tracks if track.confirmed]
    covariance = posterior.explanations[0].covariance
    assert covariance[5, TABLE] / np.sqrt(covariance[5, 5] * covariance[TABLE, TABLE]) < -0.3


def replayed(capfd, folder, model, rows, config=""):
    save_model(model, folder / "tea.npz")
    (folder / "robot.yaml").write_text(f"/**:\n  ros__parameters: {{fixed_frame: odom, {config}}}")
    options = ["--models", folder / "tea.npz", "--config", folder / "robot.yaml", "--jsonl", "-"]
    assert main([*map(str, ["replay", write_bag(folder / "bag", rows), *options])]) == 0
    return json.loads(capfd.readouterr().out)["objects"][0]["grasp"]["reason"]


@pytest.mark.parametrize(
    ("lag", "table", "reason"),
    [(None, 0, "ambiguous"), (-0.01, 0, ""), (0.1, 0, ""), (0.1, 0.04, "unconfirmed")],
)
def test_a_bag_brings_recorded_pictures_and_the_table(
    two_sided, capfd, tmp_path, lag, table, reason
):
    mesh, model = two_sided
    features = seen([(mesh, HOME)])
    rows = [
        tf_row(START - 1, "odom", "table", rigid(position=(1, 2, table)), "/tf_static"),
        tf_row(START, "odom", OPTICAL, EYE),
        features_row(START, features),
    ]
    if lag:
        fields = picture_fields(features.picture, header_fields(START, OPTICAL))
        rows.append((START + round(lag * 1e9), "/features/picture", PICTURE, fields))
    assert replayed(capfd, tmp_path, model, rows, "support_plane: table") == reason

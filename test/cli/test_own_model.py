"""Models from a phone's photos, a video, a robot's bag, and a can's pictures."""

import re
import sys
from dataclasses import replace

import cv2
import numpy as np
import pytest
from numpy.testing import assert_allclose
from PIL import Image
from scipy.spatial.transform import Rotation

from benchmarks.scoring import heaviest_pose
from mopg_ros.estimator import Estimator
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.camera_file import CameraFile
from mopg_ros.io.meshes import load_mesh
from mopg_ros.io.model_file import load_model
from mopg_ros.io.videos import VideoFile
from mopg_ros.modelling.cylinder import cylinder_mesh
from mopg_ros.modelling.sheet import HAS_MARKERS
from mopg_ros.vision.carton import carton_mesh
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.faces import FACES
from mopg_ros.vision.render import render
from test import phone
from test.bags import OPTICAL, START, camera_rows, tf_row
from test.scenes import distance_to_box
from test.simulation import VGA, rigid, viewpoint

pytestmark = pytest.mark.xdist_group("own models")
SIZE = (0.1, 0.06, 0.13)
CAN = ["model", "from-cylinder", "--diameter", 7, "--height", 11, "--units", "cm"]


@pytest.fixture(scope="module")
def box():
    rng = np.random.default_rng(0)
    sizes = {face: (np.abs(axes) @ SIZE * 3000).astype(int) for face, axes in FACES.items()}
    return carton_mesh(SIZE, {face: phone.printed(rng, *size) for face, size in sizes.items()})


def pictures_of(mesh, sheet, turn=(0, 0, 0.5)):
    rng = np.random.default_rng(1)
    scene = [*phone.table_top(rng, sheet), (mesh, phone.standing(mesh, turn))]
    poses = phone.walk(rng, 18, SIZE[2], 0.36, [0.45])
    return list(phone.photographs(scene, poses, rng, 800)), poses


@pytest.fixture(scope="module")
def on_the_sheet(box):
    return pictures_of(box, sheet=True)[0]


@pytest.fixture(scope="module")
def on_the_table(box):
    return pictures_of(box, sheet=False)


@pytest.fixture
def output(tmp_path):
    return ["--name", "tea", "-o", tmp_path / "thé.npz"]


def pose_seen(model, mesh, T_model_camera):
    """Where the model's frame is found in the mesh's."""
    gray = cv2.cvtColor(render([(mesh, np.linalg.inv(T_model_camera))], VGA)[0], cv2.COLOR_RGB2GRAY)
    sighting = Estimator([model]).observe(Detector().detect(gray, VGA))[0]
    return T_model_camera @ heaviest_pose(sighting.mixture)


def assert_in_its_frame(model, mesh, lift=0.3, metres=0.002):
    pose = pose_seen(model, mesh, viewpoint(-1.0, lift, 0.4, (0, 0, 0.06)))
    assert np.linalg.norm(pose[:3, 3]) < metres
    assert np.degrees(Rotation.from_matrix(pose[:3, :3]).magnitude()) < 1


def assert_is_the_surface(model, box):
    assert model.has_whole_surface
    assert np.mean(distance_to_box(model.surface.points, box.bounds) < 0.002) > 0.95


def test_photos_on_the_sheet_and_turned_over_give_the_whole_object(
    mopg, estimate, box, on_the_sheet, output, tmp_path
):
    upright = [np.rot90(rgb) if k % 5 == 0 else rgb for k, rgb in enumerate(on_the_sheet)]
    folder, below = phone.save(tmp_path / "mes photos", upright), tmp_path / "below"
    phone.save(below, pictures_of(box, False, (np.pi / 2, 0, 0))[0])
    surface = ["--mesh", tmp_path / "thé.glb"]
    said = mopg("model", "from-photos", folder, "--turned-over", below, *output, *surface)
    model = load_model(output[-1])
    assert_allclose(model.bounds, box.bounds, atol=0.001)
    assert_is_the_surface(model, box)
    assert np.mean(distance_to_box(load_mesh(surface[1], "m").vertices, box.bounds) < 0.002) > 0.95
    assert 0.003 <= model.scale_error < 0.005 and "bottom" not in said
    assert_in_its_frame(model, box)
    assert_in_its_frame(model, box, lift=-1.2)
    assert Image.open(tmp_path / "thé.preview.png").height > 1500
    lens, true = CameraFile(tmp_path / "thé.camera.yaml").matrix, phone.lens_of(800).matrix
    assert lens[0, 0] == pytest.approx(true[0, 0], rel=0.005)
    (record,) = estimate(folder / "IMG_1.JPG", "--models", tmp_path)
    assert record["objects"][0]["grasp"]["feasible"]


def test_a_video_of_a_turning_plate_takes_its_scale_from_one_length(mopg, box, output, tmp_path):
    rng, plate = (
        np.random.default_rng(2),
        phone.flat(np.full((1, 1, 3), 235, np.uint8), 0.2, 0.2, 0),
    )
    poses = [
        viewpoint(angle, 0.4, 0.36, (0, 0, 0.06)) for angle in -1.5 + np.arange(30) * np.pi / 15
    ]
    video = VideoFile(tmp_path / "plate.MP4", 10)
    for rgb in phone.photographs(
        [(plate, np.eye(4)), (box, np.eye(4))], poses, rng, 800, phone.printed(rng, 800, 600)
    ):
        video.write(rgb)
    video.save()
    said = mopg(
        "model", "from-photos", tmp_path / "plate.MP4", "--size", 13, "--units", "cm", *output
    )
    model = load_model(output[-1])
    assert_allclose(model.bounds, box.bounds, atol=0.002)
    assert re.search("Poorly covered: .*bottom", said) and "--turned-over" in said
    normals, unknown = model.surface.normals, model.surface.colours[:, 3] == 0
    assert unknown[normals[:, 2] < -0.9].mean() > 0.9 and unknown[normals[:, 0] > 0.9].mean() < 0.1
    assert_in_its_frame(model, box, metres=0.4 * 2 * model.scale_error)


def test_a_bag_takes_its_scale_from_tf_despite_a_crooked_mount(
    mopg, bag_of, on_the_table, output, monkeypatch
):
    monkeypatch.setattr("mopg_ros.modelling.from_captures._RENDERS", 12)  # They add only features.
    rows, crooked = [], rigid(np.radians([1, -1, 0.5]), (0.003, -0.004, 0.003))
    for k, (rgb, pose) in enumerate(zip(*on_the_table, strict=True)):
        stamp = START + k * 10**9
        rows += camera_rows(stamp, cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), phone.lens_of(800))
        rows.append(tf_row(stamp, "base", OPTICAL, rigid(position=(1, 2, 0.7)) @ pose @ crooked))
    mopg("model", "from-bag", bag_of(rows), *output)
    model = load_model(output[-1])
    extents = np.sort(np.ptp(model.bounds, axis=0))
    assert model.scale_error < 0.01
    assert_allclose(extents, np.sort(SIZE), rtol=2 * model.scale_error, atol=0.001)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda photos: photos[:5], "5 photos are too few"),
        (lambda photos: [cv2.GaussianBlur(rgb, (0, 0), 4) for rgb in photos], "are blurred"),
        (lambda photos: [cv2.blur(rgb, (15, 1)) for rgb in photos], "are blurred"),
        (
            lambda _: [phone.printed(np.random.default_rng(k), 400, 300) for k in range(9)],
            "unrelated",
        ),
        (lambda photos: photos[:1] * 9, "unrelated|one side"),
    ],
)
def test_poor_photos_are_named_and_give_no_model(
    mistake, on_the_sheet, output, tmp_path, spoil, cause
):
    folder = phone.save(tmp_path / "photos", spoil(on_the_sheet))
    assert re.search(
        cause, mistake("model", "from-photos", folder, "--size", 13, "--units", "cm", *output)
    )
    assert [file.name for file in tmp_path.iterdir()] == ["photos"]


@pytest.mark.parametrize(
    ("mask", "cause"),
    [
        (("other.png", 255, 4), "no mask named"),
        (("img_0.PNG", 0, 4), "all black"),
        (("IMG_0.JPG.png", 1, 9), "but its photo"),
    ],
)
def test_masks_that_do_not_fit_are_named(mistake, on_the_table, output, tmp_path, mask, cause):
    folder, (name, level, width) = phone.save(tmp_path / "photos", on_the_table[0][:1]), mask
    (masks := tmp_path / "masks").mkdir()
    Image.new("L", (10 * width, 30), level).save(masks / name)
    assert cause in mistake("model", "from-photos", folder, "--masks", masks, *output)
    assert "800x600" in mistake("model", "from-photos", folder, "--box", "5,5", "900,90", *output)


def test_photos_without_a_scale_say_how_to_give_one(mistake, on_the_table, output, tmp_path):
    folder = phone.save(tmp_path / "photos", on_the_table[0][:8])
    assert "--size" in mistake("model", "from-photos", folder, *output)


def test_without_pycolmap_one_line_says_what_to_install(mistake, monkeypatch, output, tmp_path):
    monkeypatch.setitem(sys.modules, "pycolmap", None)
    assert "pip install pycolmap" in mistake("model", "from-photos", tmp_path, *output)


@pytest.mark.skipif(not HAS_MARKERS, reason="needs an OpenCV with aruco")
def test_the_sheet_has_a_page_for_each_paper(mopg, tmp_path):
    mopg("model", "sheet", "-o", tmp_path / "sheet.PDF")
    boxes = re.findall(rb"/MediaBox \[ 0 0 (\S+) (\S+)", (tmp_path / "sheet.PDF").read_bytes())
    assert_allclose(np.array(boxes, float) / 72 * 25.4, [[210, 297], [215.9, 279.4]])


@pytest.fixture(scope="module")
def can():
    return cylinder_mesh(0.07, 0.11, phone.printed(np.random.default_rng(3), 880, 440))


@pytest.mark.usefixtures("few_renders")
def test_a_flat_label_is_wrapped_readably_round_a_can(mopg, can, output, tmp_path):
    label = can.textures[0][:, 220:660]
    Image.fromarray(label).save(tmp_path / "half.png")
    said = mopg(*CAN, "--label", tmp_path / "half.png", *output)
    model = load_model(output[-1])
    assert "Poorly covered: back" in said
    assert_in_its_frame(model, can)
    # From the front, the label's right is at +x and its top at +z.
    x, y, z = model.surface.points[known := (model.surface.colours[:, 3] > 0)].T
    columns, rows = (np.arctan2(x, -y) / np.pi + 0.5) * 440, (1 - z / 0.11) * 440
    expected = label[rows.astype(int).clip(0, 439), columns.astype(int).clip(0, 439), 0]
    assert np.corrcoef(expected, model.surface.colours[known, 0])[0, 1] > 0.8


def cropped_photos(can, folder, azimuths):
    rng, camera = np.random.default_rng(4), Camera.centred(1200, 1200, 1200)
    for k, azimuth in enumerate(azimuths):
        pose = viewpoint(
            azimuth - np.pi / 2, rng.normal(0.1, 0.08), rng.uniform(0.25, 0.32), (0, 0, 0.055)
        )
        rgb, depth = render(
            [(can, np.linalg.inv(pose @ rigid((0, 0, rng.normal(0, 0.01)))))], camera
        )
        x, y, width, height = cv2.boundingRect((depth > 0).astype(np.uint8)) + rng.integers(
            -2, 3, 4
        )
        Image.fromarray(rgb[y : y + height, x : x + width]).save(folder / f"{k}.jpg", quality=92)
    return sorted(folder.glob("*.jpg"))


@pytest.mark.usefixtures("few_renders")
def test_cropped_photos_in_any_order_give_a_cans_model(mopg, can, output, tmp_path):
    photos = cropped_photos(can, tmp_path, [0, 2.2, 0.9, 3.1, 5.3, 4.1])
    said = mopg(*CAN, "--photos", *photos, *output)
    assert "Poorly covered: top, bottom." in said
    model = load_model(output[-1])
    for azimuth in (0.0, 2.0, 4.0):
        pose = pose_seen(model, can, viewpoint(azimuth, 0.2, 0.35, (0, 0, 0.06)))
        assert np.linalg.norm(pose[:3, 3]) < 0.35 * 2 * model.scale_error
        assert np.degrees(Rotation.from_matrix(pose[:3, :3]).magnitude()) < 2


def test_pictures_that_do_not_fit_the_can_are_named(mistake, can, output, tmp_path):
    photos = cropped_photos(can, tmp_path, [0, 3.1])
    assert "1.jpg shares too little" in mistake(*CAN, "--photos", *photos, *output)
    Image.new("RGB", (900, 200)).save(wide := tmp_path / "wide.png")
    assert "crop to its outline" in mistake(*CAN, "--photos", wide, *output)
    assert "2.3 times round" in mistake(*CAN, "--label", wide, *output)


def test_a_models_scale_error_widens_its_range(carton, carton_model):
    pose = np.linalg.inv(viewpoint(-1.2, 0.3, 0.6, carton_model.centre))
    features = Detector().detect(
        cv2.cvtColor(render([(carton, pose)], VGA)[0], cv2.COLOR_RGB2GRAY), VGA
    )
    estimator = Estimator([replace(carton_model, scale_error=0.03)])
    for found in (estimator.observe(features)[0], estimator.update(features, 0.0)[0]):
        assert found.mixture.pose_covariances()[2][0, 2, 2] ** 0.5 == pytest.approx(
            0.03 * 0.6, rel=0.1
        )

import dataclasses

import numpy as np
import pytest

from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import look_at, preview, render
from test.scenes import CAMERA
from test.simulation import rigid

TILTED = rigid([0.5, 0.6, 0.2], [0.01, -0.02, 0.5])


def square(texture):
    """0.2 m wide in the plane z = 0, with u along x and v along y."""
    uvs, faces = np.array([[0, 0], [1, 0], [1, 1], [0, 1.0]]), np.array([[0, 1, 2], [0, 2, 3]])
    vertices = np.column_stack([uvs * 0.2 - 0.1, np.zeros(4)])
    return TexturedMesh(vertices, faces, uvs[faces], np.zeros(2, int), (texture.astype(np.uint8),))


def plain(level):
    return square(np.full((1, 1, 3), level))


def test_depth_and_colour_agree_with_casting_rays():
    columns, rows = np.meshgrid(np.arange(256), np.arange(256))
    image, depth = render([(square(np.dstack([columns, rows, 255 - columns])), TILTED)], CAMERA)
    y, x = np.nonzero(depth)
    rays = np.column_stack([x, y, np.ones(len(x))]) @ np.linalg.inv(CAMERA.matrix).T
    true_depth = TILTED[:3, 3] @ TILTED[:3, 2] / (rays @ TILTED[:3, 2])
    u, v, _ = ((rays * true_depth[:, None] - TILTED[:3, 3]) @ TILTED[:3, :3]).T / 0.2 + 0.5
    assert len(x) > 40_000
    np.testing.assert_allclose(depth[y, x], true_depth, atol=1e-6)
    error = image[y, x, :2] - (np.column_stack([u, 1 - v]) * 256 - 0.5)
    assert np.abs(error).max() < 1.5
    # Rounding shifts a rising and a falling ramp alike, while a misplaced texel parts them.
    falling_error = image[y, x, 2] - (255.5 - u * 256)
    assert abs(np.mean(error[:, 0] - falling_error) / 2) < 0.05


@pytest.mark.parametrize("order", [1, -1])
def test_the_nearer_mesh_hides_the_farther(order):
    scene = [(plain(200), rigid([0] * 3, [0, 0, 0.5])), (plain(20), rigid([0] * 3, [0, 0, 0.6]))]
    image, depth = render(scene[::order], CAMERA, background=77)
    assert (image[240, 320, 0], image[0, 0, 0], depth[0, 0]) == (200, 77, 0)
    assert depth[240, 320] == pytest.approx(0.5)


def test_fine_print_blurs_with_distance_instead_of_aliasing():
    checks = np.indices((1024, 1024, 3))[:2].sum(axis=0) % 2 * 255
    image, depth = render([(square(checks), rigid([0, 0, 0.3], [0, 0, 2]))], CAMERA)
    assert np.abs(image[depth > 0] - 127.5).max() < 3


def test_nothing_behind_the_camera_is_drawn():
    assert not render([(plain(0), rigid([0] * 3, [0, 0, -0.5]))], CAMERA)[1].any()


def test_texture_coordinates_wrap():
    mesh = square(np.random.default_rng(0).integers(0, 255, (8, 8, 3)))
    shifted = dataclasses.replace(mesh, uvs=mesh.uvs + [2, -3])
    images = [render([(m, TILTED)], CAMERA)[0] for m in (mesh, shifted)]
    np.testing.assert_allclose(*images, atol=1)


@pytest.mark.parametrize("eye", [(1, 2, 0.5), (0, 0, 1), (0, 0, -1)])
def test_look_at_is_a_rigid_pose_with_the_target_on_its_axis(eye):
    pose = look_at(np.array(eye), np.zeros(3))
    np.testing.assert_allclose(pose[:3, :3].T @ pose[:3, :3], np.eye(3), atol=1e-12)
    np.testing.assert_allclose(pose @ [0, 0, np.linalg.norm(eye), 1], [0, 0, 0, 1], atol=1e-12)
    assert np.linalg.det(pose) > 0
    assert pose[2, 1] <= 0


def test_a_preview_frames_the_whole_mesh_twice():
    drawn = preview(plain(255))[..., 0] == 255
    for half in np.hsplit(drawn, 2):
        assert half.sum() == half[1:-1, 1:-1].sum() > 10_000

"""Vertex colours, Collada's unit and axis, and archives."""

import zipfile

import numpy as np
import pytest
import trimesh
from PIL import Image

from mopg_ros._common import InputError
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.meshes import load_mesh
from mopg_ros.vision.render import render
from test.simulation import rigid

CORNERS = [[0, 0, 0], [0.2, 0, 0], [0, 0.1, 0]]
TRIANGLE = trimesh.Trimesh(
    CORNERS, [[0, 1, 2]], vertex_colors=[[100, 100, 0], [220, 100, 0], [100, 220, 0]]
)


def from_above(path):
    camera = Camera(np.array([[500, 0, 0], [0, 500, 0], [0, 0, 1]]), 100, 50)
    return render([(load_mesh(path, "m"), rigid(position=(0, 0, 1)))], camera)[0]


@pytest.mark.parametrize("kind", ["ply", "obj", "glb", "dae"])
def test_vertex_colours_blend_across_a_face(tmp_path, kind):
    TRIANGLE.export(tmp_path / f"a.{kind}")
    if kind == "dae":
        text = (tmp_path / "a.dae").read_text().replace("Y_UP", "Z_UP")
        (tmp_path / "a.dae").write_text(text)
    np.testing.assert_allclose(from_above(tmp_path / f"a.{kind}")[10, 50], [160, 124, 0], atol=2)


def test_collada_comes_in_metres_with_z_up(tmp_path):
    TRIANGLE.export(tmp_path / "a.dae")
    text = (tmp_path / "a.dae").read_text().replace("<up_axis>", '<unit meter="0.5"/><up_axis>')
    (tmp_path / "a.dae").write_text(text, "utf-16")
    np.testing.assert_allclose(
        load_mesh(tmp_path / "a.dae", "m").bounds[1], [0.1, 0, 0.05], atol=1e-7
    )


def archive(path, *names):
    with zipfile.ZipFile(path, "w") as zipped:
        for name in names:
            zipped.writestr(name, TRIANGLE.export(file_type="ply"))
    return path


def test_an_archive_is_read_and_writes_nothing_outside_its_folder(tmp_path):
    mesh = load_mesh(
        archive(tmp_path / "a.ZIP", f"../../..{tmp_path}/é scan.ply", "__MACOSX/._a.ply"), "m"
    )
    assert len(mesh.faces) == 1 and [file.name for file in tmp_path.iterdir()] == ["a.ZIP"]


@pytest.mark.parametrize(
    ("names", "said"), [(["a.ply", "b.ply"], "several meshes"), (["a.txt"], "holds no")]
)
def test_an_archive_without_one_mesh_says_so(tmp_path, names, said):
    with pytest.raises(InputError, match=said):
        load_mesh(archive(tmp_path / "a.zip", *names), "m")


def test_each_face_of_a_ply_takes_its_own_texture(tmp_path):
    for name, colour in (("a", "red"), ("b", "blue")):
        Image.new("RGB", (4, 4), colour).save(tmp_path / f"{name}.png")
    (tmp_path / "a.ply").write_text(
        "ply\nformat ascii 1.0\ncomment TextureFile a.png\ncomment TextureFile b.png\n"
        "element vertex 4\nproperty float x\nproperty float y\nproperty float z\nelement face 2\n"
        "property list uchar int vertex_indices\nproperty list uchar float texcoord\n"
        "property int texnumber\nend_header\n0 0 0\n.2 0 0\n0 .1 0\n.2 .1 0\n"
        "3 0 1 2 6 0 0 1 0 0 1 1\n3 1 3 2 6 1 0 1 1 0 1 0\n"
    )
    rgb = from_above(tmp_path / "a.ply")
    assert (rgb[5, 5].tolist(), rgb[45, 95].tolist()) == ([0, 0, 255], [255, 0, 0])


@pytest.mark.parametrize("kind", ["glb", "gltf"])
def test_a_gltfs_texture_transform_is_applied(tmp_path, kind):
    ramps = np.dstack([*np.mgrid[:256, :256][::-1], np.zeros((256, 256))]).astype(np.uint8)
    visual = trimesh.visual.TextureVisuals(
        uv=[[0, 1], [1, 1], [0, 0]], image=Image.fromarray(ramps)
    )
    scene = trimesh.Scene(trimesh.Trimesh(CORNERS, [[0, 1, 2]], visual=visual))

    def transform(tree):
        turn = {"offset": [0.1, 0.9], "rotation": np.pi / 2, "scale": [0.5, 0.25]}
        texture = tree["materials"][0]["pbrMetallicRoughness"]["baseColorTexture"]
        texture["extensions"] = {"KHR_texture_transform": turn}

    if kind == "glb":
        content = trimesh.exchange.gltf.export_glb(scene, tree_postprocessor=transform)
    else:
        options = {"tree_postprocessor": transform, "embed_buffers": True}
        content = trimesh.exchange.gltf.export_gltf(scene, **options)["model.gltf"]
    (tmp_path / f"a.{kind}").write_bytes(content)
    # (0.5, 0.2) is scaled to (0.25, 0.05), and turned anticlockwise to (0.05, -0.25).
    expected = np.multiply([0.15, 0.65, 0], 255)
    np.testing.assert_allclose(from_above(tmp_path / f"a.{kind}")[10, 50], expected, atol=2)

import struct

import numpy as np
import pytest
import trimesh
from PIL import Image

from mopg_ros._common import InputError
from mopg_ros.io.meshes import load_mesh
from test.scenes import exif_orientation, save_image
from test.simulation import rigid

RED, GREEN, BLUE, WHITE = (255, 0, 0), (0, 255, 0), (0, 0, 255), (255, 255, 255)
TEXTURE = np.array([[RED, GREEN], [BLUE, WHITE]], np.uint8)
SQUARE = np.array([[0, 0, 0], [100, 0, 0], [100, 100, 0], [0, 100, 0]])
UVS = SQUARE[:, :2] / 100
PLY_HEADER = """ply
format ascii 1.0
comment TextureFile print.png
element vertex 4
property float x
property float y
property float z
property float texture_u
property float texture_v
element face 2
property list uchar int vertex_indices
end_header
"""
PLY = PLY_HEADER + "0 0 0 0 0\n100 0 0 1 0\n100 100 0 1 1\n0 100 0 0 1\n3 0 1 2\n3 0 2 3\n"
OBJ = """mtllib square.mtl
v 0 0 0
v 100 0 0
v 100 100 0
v 0 100 0
vt 0 0
vt 1 0
vt 1 1
vt 0 1
usemtl print
f 1/1 2/2 3/3 4/4
"""
MTL = "newmtl print\nmap_Kd print.png\n"


@pytest.fixture
def folder(tmp_path):
    folder = tmp_path / "Größe 1"
    save_image(folder / "print.png", TEXTURE)
    for name, text in {"square.ply": PLY, "square.obj": OBJ, "square.mtl": MTL}.items():
        (folder / name).write_text(text)
    return folder


def colour_at(mesh, point):
    """The texel under a point that lies in one of the triangles."""
    for corners, uvs, material in zip(
        mesh.vertices[mesh.faces], mesh.uvs, mesh.materials, strict=True
    ):
        system = np.vstack([corners.T, np.ones(3)])
        shares = np.linalg.lstsq(system, [*point, 1], rcond=None)[0]
        if shares.min() > -1e-6 and np.allclose(shares @ corners, point, atol=1e-6):
            texture, (u, v) = mesh.textures[material], shares @ uvs
            rows, columns = texture.shape[:2]
            return tuple(texture[min(int((1 - v) * rows), rows - 1), int(u * columns)])
    return None


def assert_is_the_square(mesh, pose=None):
    points = np.array([[0.02, 0.07, 0], [0.08, 0.07, 0], [0.02, 0.03, 0], [0.08, 0.03, 0]])
    if pose is not None:
        points = points @ pose[:3, :3].T + pose[:3, 3]
    assert [colour_at(mesh, point) for point in points] == [RED, GREEN, BLUE, WHITE]


@pytest.mark.parametrize("name", ["square.ply", "square.obj"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r", " \n\n\t"])
def test_text_meshes_read_alike_however_they_were_saved(folder, name, encoding, newline):
    for file in (folder / name, folder / "square.mtl"):
        file.write_bytes(file.read_text().replace("\n", newline).encode(encoding))
    assert_is_the_square(load_mesh((folder / name).rename(folder / name.upper()), "mm"))


def test_a_binary_ply_reads_like_a_text_one(folder):
    rows = np.hstack([SQUARE, UVS]).astype("<f4").tobytes()
    faces = struct.pack("<B3iB3i", 3, 0, 1, 2, 3, 0, 2, 3)
    header = PLY_HEADER.replace("ascii", "binary_little_endian").encode()
    (folder / "square.ply").write_bytes(header + rows + faces)
    assert_is_the_square(load_mesh(folder / "square.ply", "mm"))


def test_a_ply_may_give_texture_coordinates_per_corner(folder):
    header = PLY_HEADER.replace("property float texture_u\nproperty float texture_v\n", "")
    header = header.replace("end_header", "property list uchar float texcoord\nend_header")
    rows = "0 0 0\n100 0 0\n100 100 0\n0 100 0\n3 0 1 2 6 0 0 1 0 1 1\n3 0 2 3 6 0 0 1 1 0 1\n"
    (folder / "square.ply").write_text(header + rows)
    assert_is_the_square(load_mesh(folder / "square.ply", "mm"))


@pytest.mark.parametrize("second_library", [False, True])
def test_each_material_keeps_its_own_image_or_colour(folder, second_library):
    save_image(folder / "other.png", np.full((2, 2, 3), (9, 99, 199), np.uint8))
    materials = "newmtl other\nmap_Kd other.png\nnewmtl paint\nKd 1 1 0\n"
    more = "v 0 0 100\nusemtl other\nf 1/1 2/2 5/4\nusemtl paint\nf 1 4 5\n"
    if second_library:
        (folder / "more.mtl").write_text(materials)
        more = "mtllib more.mtl\n" + more
    else:
        (folder / "square.mtl").write_text(MTL + materials)
    (folder / "square.obj").write_text(OBJ + more)
    mesh = load_mesh(folder / "square.obj", "mm")
    assert_is_the_square(mesh)
    assert colour_at(mesh, [0.02, 0, 0.02]) == (9, 99, 199)
    assert colour_at(mesh, [0, 0.02, 0.02]) == (255, 255, 0)


def test_a_glb_places_every_instance_by_its_scene_graph(folder):
    material = trimesh.visual.material.PBRMaterial(baseColorTexture=Image.fromarray(TEXTURE))
    visual = trimesh.visual.TextureVisuals(UVS, material)
    part = trimesh.Trimesh(SQUARE / 1000, [[0, 1, 2], [0, 2, 3]], visual=visual)
    parent, child = rigid([0.3, 0, 1], [0.1, 0, 0]), rigid([0, 1, 0], [0, 0, 0.2])
    scene = trimesh.Scene()
    scene.add_geometry(part, node_name="parent", geom_name="square", transform=parent)
    scene.graph.update("child", "parent", matrix=child, geometry="square")
    scene.export(folder / "two.glb")
    mesh = load_mesh(folder / "two.glb", "m")
    assert_is_the_square(mesh, parent)
    assert_is_the_square(mesh, parent @ child)
    assert len(mesh.textures) == 1


@pytest.mark.parametrize(
    "written",
    ["PRINT.PNG", '"print.png"', r"C:\scans\print.png", r"..\maps\a b.png", "-s 1 1 1 print.png"],
)
def test_a_texture_is_found_however_the_exporter_named_it(folder, written):
    save_image(folder.parent / "maps" / "a b.png", TEXTURE)
    (folder / "square.mtl").write_text(MTL.replace("print.png", written))
    assert_is_the_square(load_mesh(folder / "square.obj", "mm"))


@pytest.mark.parametrize("name", ["square.ply", "square.mtl"])
def test_a_textures_name_may_be_in_any_script(folder, name):
    (folder / "print.png").rename(folder / "thé 茶.png")
    text = (folder / name).read_text().replace("print.png", "thé 茶.png")
    (folder / name).write_text(text, "utf-8")
    assert_is_the_square(load_mesh(folder / name.replace(".mtl", ".obj"), "mm"))


def test_a_compressed_gltf_is_refused_by_name(folder):
    (folder / "a.gltf").write_text('{"extensionsRequired": ["KHR_draco_mesh_compression"]}')
    with pytest.raises(InputError, match="uses KHR_draco_mesh_compression"):
        load_mesh(folder / "a.gltf", "m")


def test_a_texture_is_not_turned_by_exif(folder):
    save_image(folder / "print.png", TEXTURE, exif=exif_orientation(6))
    assert_is_the_square(load_mesh(folder / "square.ply", "mm"))


def test_units_scale_the_mesh_and_a_wrong_one_is_named(folder):
    np.testing.assert_allclose(load_mesh(folder / "square.ply", "cm").bounds[1], [1, 1, 0])
    with pytest.raises(InputError, match="141 m across.*--units"):
        load_mesh(folder / "square.ply", "m")


@pytest.mark.parametrize(
    ("file", "old", "new", "cause"),
    [
        ("square.ply", "texture_u", "quality", "has no texture"),
        ("square.ply", "print.png", "gone.png", "needs gone.png, which is missing"),
        ("square.ply", "print.png", "square.mtl", "cannot read the image .*square.mtl"),
        ("square.ply", "print.png", "print.png\ncomment TextureFile print.png", "texnumber"),
        ("square.ply", "3 0 2 3\n", "", "cut short"),
        ("square.ply", "3 0 2 3\n", "3 0 2 9\n", "damaged"),
        ("square.ply", "100 0 0", "nan 0 0", "damaged"),
        ("square.ply", "ply\n", "", "damaged, or not PLY"),
        ("square.obj", "v 100 0 0", "v 100 0", "damaged"),
        ("square.obj", "vt 1 0", "vt 1", "damaged|no texture"),
        ("square.obj", "1/1 2/2 3/3 4/4", "1 2 3 4", "has no texture"),
        ("square.obj", "f 1/1 2/2 3/3 4/4", "", "no triangles"),
        ("square.mtl", "print.png", "gone.png", "needs gone.png, which is missing"),
        ("square.mtl", "map_Kd", "map_Kd -s 2 2 1", "scales or shifts"),
    ],
)
def test_a_faulty_mesh_gets_its_cause(folder, file, old, new, cause):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    with pytest.raises(InputError, match=cause):
        load_mesh(folder / file.replace(".mtl", ".obj"), "mm")


@pytest.mark.parametrize(("name", "cause"), [("a.step", "not a PLY"), ("a.glb", "No such file")])
def test_other_files_are_refused(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        load_mesh(tmp_path / name, "mm")


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("square.ply", "comment TextureFile print.png\n", ""),
        ("square.mtl", "map_Kd print.png", "Kd 1 0 0"),
    ],
)
def test_a_mesh_that_names_no_texture_is_plain(folder, file, old, new):
    (folder / file).write_text((folder / file).read_text().replace(old, new))
    mesh = load_mesh(folder / file.replace(".mtl", ".obj"), "mm")
    assert len(mesh.faces) == 2 and set(mesh.materials.tolist()) <= mesh.blanks


def test_an_obj_without_its_materials_is_plain_and_that_is_said(folder):
    (folder / "square.mtl").unlink()
    mesh = load_mesh(folder / "square.obj", "mm", (said := []).append)
    assert mesh.blanks == {0} and "needs square.mtl, which is missing" in said[0]


def test_remarks_and_a_texture_s_name_may_be_in_a_legacy_encoding(folder):
    (folder / "print.png").rename(folder / "thé.png")
    (folder / "square.mtl").write_text(MTL.replace("print.png", "thé.png"), "cp1252")
    (folder / "square.obj").write_text(f"# Größe\n{OBJ}", "cp1252")
    assert_is_the_square(load_mesh(folder / "square.obj", "mm"))


@pytest.mark.parametrize("form", ["binary", "utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_an_stl_in_inches_that_has_gained_a_line_end_is_read(folder, form):
    box = trimesh.creation.box((4, 2, 1))
    text = box.export(file_type="stl_ascii").replace("solid", "solid pièce", 1)
    content = box.export(file_type="stl") + b"\r\n" if form == "binary" else text.encode(form)
    (folder / "box.stl").write_bytes(content)
    bounds = load_mesh(folder / "box.stl", "in").bounds
    np.testing.assert_allclose(np.ptp(bounds, axis=0), [0.1016, 0.0508, 0.0254])


def test_a_point_cloud_is_called_one_and_a_way_to_mesh_it_is_given(tmp_path):
    trimesh.PointCloud(np.eye(3)).export(tmp_path / "scan.ply")
    with pytest.raises(InputError, match=r"point cloud of 3 points.*Poisson"):
        load_mesh(tmp_path / "scan.ply", "m")

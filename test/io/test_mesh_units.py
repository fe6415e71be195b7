import pytest
from PIL import Image

from mopg_ros._common import InputError
from mopg_ros.io.meshes import load_mesh


@pytest.mark.parametrize(("side", "units", "size"), [(120, "m", "150"), (0.12, "mm", "0.00015")])
def test_a_mesh_that_is_a_thousand_times_too_large_or_small_is_refused(tmp_path, side, units, size):
    Image.new("RGB", (8, 8)).save(tmp_path / "print.png")
    (tmp_path / "a.mtl").write_text("newmtl print\nmap_Kd print.png\n")
    corners = f"v 0 0 0\nv {side} 0 0\nv 0 {0.75 * side} 0\nvt 0 0\nvt 1 0\nvt 0 1"
    (tmp_path / "a.obj").write_text(f"mtllib a.mtl\nusemtl print\n{corners}\nf 1/1 2/2 3/3\n")
    with pytest.raises(InputError, match=f" {size} m across.*--units"):
        load_mesh(tmp_path / "a.obj", units)

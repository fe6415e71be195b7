import numpy as np
import pytest
from numpy.testing import assert_allclose

from mopg_ros._common import InputError
from mopg_ros.io.calibration_file import Calibration, load_calibration, save_calibration
from test.simulation import rigid

PLAIN = """cameras:
  caméra:
    parent_frame: tool0
    position: [0.1, 0, 0.05]
    orientation_xyzw: [0, 0, 1, 0]
    time_offset: 0.12
    focal_scale: 1.04
"""


def test_a_file_comes_back_as_it_was_saved(tmp_path):
    sigmas = np.r_[np.arange(1, 9) / 1000, 0, 0]
    saved = Calibration(
        "no", rigid((1, 2, 0.3), (0.1, 0.2, 0.3)), -0.01, 0.97, sigmas, ("time offset",)
    )
    save_calibration({"12": saved}, tmp_path / "a.yaml")
    loaded = load_calibration(tmp_path / "a.yaml")["12"]
    assert_allclose(loaded.T_parent_camera, saved.T_parent_camera, atol=1e-6)
    assert_allclose(loaded.sigmas, sigmas)
    assert (loaded.parent_frame, loaded.time_offset, loaded.focal_scale) == ("no", -0.01, 0.97)
    assert loaded.unobserved == ("time offset",)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_a_file_by_hand_needs_no_version_and_no_sigmas(tmp_path, encoding):
    (tmp_path / "a b.YAML").write_text(PLAIN, encoding, newline="\r\n")
    loaded = load_calibration(tmp_path / "a b.YAML")["caméra"]
    assert_allclose(loaded.T_parent_camera, rigid((0, 0, np.pi), (0.1, 0, 0.05)), atol=1e-12)
    assert loaded.time_offset == 0.12 and not loaded.sigmas.any()


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("position", "postion", "caméra: unknown key 'postion'; the nearest is 'position'"),
        ("0.1, 0, ", "", "position must be a list of 3"),
        ("0.1,", ".nan,", "position must be a list of 3"),
        ("0, 0, 1, 0", "0, 0, 0, 0", "orientation_xyzw must be a unit"),
        ("0.12", "120", "time_offset must be a number from -5 to 5"),
        ("1.04", "0", "focal_scale must be a number"),
        ("tool0", "", "parent_frame must name"),
        ("1.04", "1\n    sigma: {position: [1, 1, -1]}", "sigma: position must be"),
        ("1.04", "1\n    not_observed: 3", "not_observed must list"),
        ("cameras:", "format_version: 2\ncameras:", "format_version 2 needs a newer"),
        (PLAIN, "cameras: {}", "cameras: give 1 to"),
    ],
)
def test_a_broken_file_names_the_key(tmp_path, old, new, said):
    (tmp_path / "a.yaml").write_text(PLAIN.replace(old, new), "utf-8")
    with pytest.raises(InputError, match=said):
        load_calibration(tmp_path / "a.yaml")

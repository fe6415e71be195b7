"""The plot of a mixture as flags."""

import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from matplotlib import pyplot
from matplotlib.figure import Figure
from scipy.spatial.transform import Rotation

from mopg_ros._common import InputError
from mopg_ros.mixture import Mixture, plot_flags
from test.mixture.particles import random_mixture, single


def flags_on(axes):
    return np.transpose(axes.lines[-1].get_data_3d()).reshape(-1, 5, 3)


def test_flags_stand_at_the_samples_with_pole_along_z_and_pennant_towards_x():
    mixture = random_mixture(np.random.default_rng(0), 3, 0.2)
    axes = Figure().add_subplot(projection="3d")
    flags = flags_on(plot_flags(mixture, axes, n=20, size=0.1, rng=1))
    quaternions, positions = mixture.sample(20, 1)
    x, y, z = Rotation.from_quat(quaternions).as_matrix().transpose(2, 0, 1)
    assert flags[:, 0] == pytest.approx(positions)
    assert flags[:, 1] == pytest.approx(positions + 0.1 * z)
    assert ((flags[:, 2] - positions) * x).sum(axis=1) == pytest.approx(0.05)
    assert ((flags[:, 2] - positions) * y).sum(axis=1) == pytest.approx(0)


def test_a_certain_pose_gets_a_visible_flag_on_new_axes(tmp_path):
    pyplot.switch_backend("agg")
    axes = plot_flags(Mixture.certain([0, 0, 0, 1], [1, 2, 3]), color="red", lw=2)
    axes.figure.savefig(tmp_path / "flags.png")
    pyplot.close(axes.figure)
    pixels = pyplot.imread(tmp_path / "flags.png")
    assert (pixels[..., 0] - pixels[..., 1] > 0.9).sum() > 100


@pytest.mark.parametrize(
    ("name", "value"),
    [("mixture", 1), ("axes", Figure().add_subplot()), ("n", 0), ("n", 10**9), ("size", np.nan)],
)
def test_a_bad_argument_is_named(name, value):
    with pytest.raises(InputError, match=rf"^{name}\b"):
        plot_flags(**{"mixture": single(np.eye(6)), name: value})


def test_importing_the_library_loads_neither_matplotlib_nor_the_optimiser():
    slow = {"matplotlib", "scipy.optimize", "scipy.stats"}
    code = f"import sys, mopg_ros.mixture; print(sorted({slow} & sys.modules.keys()))"
    output = subprocess.check_output([sys.executable, "-c", code], cwd=Path(__file__).parents[2])
    assert output.strip() == b"[]"

"""The salt box example."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
from matplotlib.image import imread

from examples import salt_box
from mopg_ros.mixture import Mixture, lp_distance, mahalanobis

ROOT = Path(__file__).parents[2]


def test_the_script_prints_the_counts_and_draws_its_picture(tmp_path):
    output = subprocess.check_output(
        [sys.executable, salt_box.__file__],
        cwd=tmp_path,
        env={**os.environ, "PYTHONPATH": str(ROOT)},
        text=True,
    )
    counts = [int(line.split()[-3]) for line in output.splitlines()[1:10]]
    assert counts == [7, 7, 7, 49, 39, 10, 70, 36, 10]
    assert np.ptp(imread(tmp_path / "salt_box.png")[..., :3], axis=2).mean() > 0.005


def test_each_feature_brings_the_belief_closer_to_the_truth():
    runs = [salt_box.experiment(seed) for seed in range(10)]
    one, two, three = (
        np.mean([salt_box.errors(steps[name]) for steps in runs], axis=0)
        for name in ("box from B", "two, merged", "three, merged")
    )
    assert (two < 0.85 * one).all()
    assert (three < 0.9 * two).all()

    truth = Mixture.certain(salt_box.TRUE_ROTATION.as_quat(), salt_box.TRUE_POSITION)
    covered = [mahalanobis(steps["three, merged"], truth).min() ** 2 < 12.6 for steps in runs]
    assert sum(covered) >= 9


def test_dropping_and_merging_keep_what_fusing_everything_would_give():
    steps = salt_box.experiment()
    everything = steps["two fused"].fuse(steps["box from summit"])
    assert lp_distance(everything, steps["three, merged"], 1, rng=0).value / 2 < 0.1

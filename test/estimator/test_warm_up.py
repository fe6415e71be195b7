import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mopg_ros._jit import Kernel
from mopg_ros.values import Picture, Surface
from test.arm import HIGH_ABOVE, IN_VIEW, PARKED, links, mounted, posture, six_axis_arm
from test.estimator.scene.test_bin import tote
from test.estimator.stage import HOME, Stage, side
from test.simulated_objects import box, flat_face, unit
from test.simulation import rigid
from test.tabletop import CUP, JAW, Tabletop, features_of, pack


def loaded_kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("mopg_ros")]
    values = (value for module in modules for value in vars(module).values())
    called = [v for v in values if isinstance(v, Kernel) and "for_python" in vars(v)]
    return {(v.__name__, s) for v in called for s in v.for_python.signatures}


def with_surface(item, rng):
    points = item.model.positions
    surface = Surface(
        points, unit(points), rng.integers(1, 256, (len(points), 4)) | [0, 0, 0, 255], 0.005
    )
    return replace(item, model=replace(item.model, surface=surface))


def noise_picture(rng, colour, depth):
    colours = rng.integers(0, 256, (240, 320, 3) if colour else (240, 320), np.uint8)
    # One value everywhere would be left out as saturated.
    slope = np.tile(np.linspace(0.69, 0.71, 320), (240, 1))
    return Picture((0, 0, 640, 480), colours, slope if depth else None)


def kernels_loaded_late():
    rng = np.random.default_rng(0)
    stages = [Stage([item]) for item in (box(rng), box(rng, repeated=True), flat_face(rng))]
    stages.append(Stage([with_surface(box(rng), rng)]))
    stages[0].estimator.warm_up()
    ready, aside = loaded_kernels(), rigid((0, 0, 1), (0, 0.25, 0))
    for stage in stages:
        stage.estimator.threads = 2
        for step, poses in enumerate([[HOME]] * 4 + [[HOME, aside]] * 4 + [[aside], []]):
            kinds = {"descriptors": step != 5, "depth": step == 6, "stray": 40}
            features = stage.see(poses, side(8 * step), background=1500 * (step < 4), **kinds)
            picture = noise_picture(rng, colour=step % 2, depth=step == 6)
            stage.feed(replace(features, picture=picture), side(8 * step))
            stage.estimator.attention()
    return sorted(name for name, _ in loaded_kernels() - ready)


def gripper_kernels_loaded_late():
    cells = [Tabletop(gripper) for gripper in (CUP, JAW)]
    scenes = [features_of([pack(), pack(0.05, 0, 0.05, 1.5)], depth=d) for d in (True, True, False)]
    for cell in cells:
        cell.estimator.warm_up()
    ready = loaded_kernels()
    for cell in cells:
        for features, after in zip(scenes, (0.1, 0.1, 20), strict=True):
            cell.fuse(features, after=after)
    return sorted(name for name, _ in loaded_kernels() - ready)


def arm_kernels_loaded_late():
    cell = Tabletop(mounted(CUP), bin_size=(0.36, 0.26, 0.12))
    postures = IN_VIEW[0], PARKED, PARKED
    scenes = [features_of([pack(), *tote(), *links(joints)], HIGH_ABOVE) for joints in postures]
    cell.estimator.warm_up()
    ready = loaded_kernels()
    cell.estimator.set_robot(six_axis_arm())
    for features, joints in zip(scenes, postures, strict=True):
        objects = cell.fuse(features, HIGH_ABOVE, after=1.0, posture=posture(joints))
    assert objects[0].grasp.joints
    return sorted(name for name, _ in loaded_kernels() - ready)


@pytest.mark.parametrize(
    "run", [kernels_loaded_late, gripper_kernels_loaded_late, arm_kernels_loaded_late]
)
def test_no_image_waits_for_a_kernel_after_the_warm_up(run):
    # In a process of its own, since other tests have loaded the kernels in this one.
    script = f"import {__name__} as test; print(test.{run.__name__}())"
    repository = Path(__file__).parents[2]
    printed = subprocess.check_output([sys.executable, "-c", script], cwd=repository, text=True)
    assert printed.strip() == "[]"

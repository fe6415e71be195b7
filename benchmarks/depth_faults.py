"""The faults of real depth cameras beside the simulated one's, both measured by `DepthModel`."""

import numpy as np

from benchmarks.datasets import folder_of
from benchmarks.options import Options
from benchmarks.parts import heap
from benchmarks.piles import FIRST_SEED
from benchmarks.tables import Target, print_table
from mopg_ros.estimator.cameras import DepthModel
from mopg_ros.geometry.camera import Camera
from mopg_ros.io.scene import read_scene
from mopg_ros.values import Picture

_REAL = {
    "tote": "test/000001",
    "icbin": "test/*",
    "graspnet, Kinect": "test/000001",
    "graspnet, RealSense": "test/000002",
    "metal, block": "test/000001",
    "metal, Zivid": "test/000003",
    "ycbv": "test/*",
    "tray": "test/*",
    "shelf": "test/*",
    "kuka": "../kuka",
}
_HEAPS = 20
_HEADER = ("", "noise, mm at 1 m", "ripple, mm at 1 m", "edge, mrad", "offset, mrad", "holes, %")


def run(options: Options) -> list[Target]:
    real = {name: np.median(_of_real(name), axis=0) for name in _REAL}
    heaps = [heap(FIRST_SEED + k)[0].features for k in range(options.runs or _HEAPS)]
    simulated = [_figures(features.picture, features.camera) for features in heaps]
    least, median, most = np.quantile(simulated, [0, 0.5, 1], axis=0)
    rows = real | {"simulated, least": least, "simulated, median": median, "simulated, most": most}
    print_table(_HEADER, [(name, *row.round(2).tolist()) for name, row in rows.items()])
    worst, typical = np.max([*real.values()], axis=0), np.median([*real.values()], axis=0)
    return [
        Target("simulated: most ripple", most[1], ">=", worst[1]),
        Target("simulated: least ripple", least[1], "<=", typical[1]),
        Target("simulated: widest edge", most[2], ">=", worst[2]),
        Target("simulated: sharpest edge, a pixel at most", least[2], "<=", 1.5),
    ]


def _of_real(name: str) -> list[tuple[float, ...]]:
    scenes = sorted(folder_of(name.partition(",")[0]).glob(_REAL[name]))
    return [
        _figures(Picture((0, 0, *frame.gray.shape[::-1]), frame.rgb, frame.depth), frame.camera)
        for scene in scenes
        for frame in read_scene(scene)
    ]


def _figures(picture: Picture, camera: Camera) -> tuple[float, ...]:
    model = DepthModel.measured(picture, camera)
    thousandths = model.noise, model.ripple, model.edge_width, np.hypot(*model.offset)
    return *np.multiply(thousandths, 1e3), 100 * np.mean(~(picture.depth > 0))

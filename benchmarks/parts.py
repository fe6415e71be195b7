"""Plain machine parts, alone and in heaps, through a stereo depth camera's faults.

The test scenes have other parts than the fitting ones, more of them, and worse depth.
"""

from dataclasses import replace
from functools import cache, partial

import numpy as np
import trimesh
from scipy.spatial.transform import Rotation

from benchmarks.cache import cached
from benchmarks.datasets import Photograph
from benchmarks.piles import CAMERA, FIRST_SEED, lit
from benchmarks.rendered_views import clutter
from benchmarks.scoring import Truth
from benchmarks.stored_features import cached_features
from examples.stereo_camera import StereoCamera
from mopg_ros.io.model_file import arrays_of, model_in
from mopg_ros.values import Features
from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import render
from mopg_ros.vision.shrinking import picture_of
from test import phone
from test.simulation import rigid, viewpoint

# Each solid is its kind, its sizes and its middle, in millimetres.
_FOR_FITTING = {
    "angle": [("box", 100, 60, 8, 0, 0, 0), ("box", 8, 60, 55, 46, 0, 27)],
    "flange": [("ring", 15, 50, 12, 0, 0, 0), ("ring", 15, 26, 25, 0, 0, 15)],
    "link": [("box", 110, 30, 14, 0, 0, 0), ("ring", 10, 26, 16, 60, 0, 1)],
    "block": [("box", 90, 55, 25, 0, 0, 0), ("box", 40, 55, 25, 25, 0, 25)],
    "shaft": [("prism", 18, 120, 48, 0, 0, 0), ("prism", 30, 25, 48, 0, 0, 30)],
    "lid": [("box", 120, 80, 14, 0, 0, 0), ("box", 30, 20, 8, 25, 10, 11)],
}
_FOR_TESTING = {
    "tee": [("box", 120, 35, 20, 0, 0, 0), ("box", 35, 70, 20, 15, 45, 0)],
    "nut": [("prism", 42, 30, 6, 0, 0, 0), ("prism", 20, 20, 48, 0, 0, 25)],
    "channel": [("box", 110, 60, 8, 0, 0, 0), *[("box", 110, 8, 35, 0, y, 17) for y in (-26, 26)]],
    "bearing": [("box", 125, 40, 14, 0, 0, 0), ("ring", 16, 34, 30, 10, 0, 8)],
    "collar": [("ring", 28, 48, 22, 0, 0, 0), ("box", 30, 24, 22, 55, 0, 0)],
    "housing": [("box", 85, 70, 45, 0, 0, 0), ("prism", 16, 20, 48, 18, 12, 32)],
}
_KNOWN, _LEAST_VISIBLE = 3, 0.5


@cache
def part_mesh(name: str) -> TexturedMesh:
    makers = {
        "box": lambda *size: trimesh.creation.box(size),
        "ring": lambda inner, outer, height: trimesh.creation.annulus(inner, outer, height),
        "prism": lambda radius, height, sides: trimesh.creation.cylinder(radius, height, sides),
    }
    solids = (_FOR_FITTING | _FOR_TESTING)[name]
    whole = trimesh.util.concatenate(
        [makers[s[0]](*s[1:4]).apply_translation(s[4:]) for s in solids]
    )
    return TexturedMesh.blank(
        (whole.vertices - whole.bounds.mean(axis=0)) / 1e3, np.array(whole.faces)
    )


@cache
def part_model(name: str):
    def build():
        return arrays_of(model_from_mesh(part_mesh(name), name))

    return model_in(cached(f"parts/{name}", ("benchmarks.parts",), build))


def heap(seed: int) -> tuple[Photograph, list[Truth], list]:
    """With the known parts of which half shows as its truths; the others; and the models to seek.
    One of those is absent, and the rest of the parts are strangers."""
    rng, is_test = np.random.default_rng(seed), seed >= FIRST_SEED
    names = rng.permutation(list(_FOR_TESTING if is_test else _FOR_FITTING)).tolist()
    sought = names[:_KNOWN]
    present = [*names[1:], *rng.choice(names[1:_KNOWN], 2 if is_test else 1).tolist()]
    eye = np.linalg.inv(viewpoint(0, rng.uniform(0.4, 1.3), rng.uniform(0.45, 0.8)))
    scene = [(mesh, eye @ pose) for mesh, pose in _dropped(present, rng, 0.1 + 0.08 * (seed % 2))]
    ground = clutter(rng) // int(rng.choice([2, 30])) + rng.integers(50, 120, dtype=np.uint8)
    scene.append((phone.flat(ground, 1.6, 1.6, 0.0), eye))
    sense = partial(_sensed, scene, rng, rng.uniform(0.001, 0.007 if is_test else 0.006))
    features, truths = cached_features(f"parts/heap/{seed}", ("benchmarks.parts",), sense), ([], [])
    small = CAMERA.resized(200, 150)
    whole = render(scene, small)[1]
    for name, item in zip(present, scene, strict=False):
        if name in sought:
            alone = render([item], small)[1]
            shown = np.sum((alone > 0) & (np.abs(alone - whole) < 0.002)) / (np.sum(alone > 0) + 1)
            truths[bool(shown < _LEAST_VISIBLE)].append(Truth.of(part_model(name), item[1]))
    return Photograph(str(seed), features, truths[0]), truths[1], list(map(part_model, sought))


def plain_goods(seed: int, count: int):
    """The meshes and models of a stranger, and then of so many copies of one or two kinds of part.
    The simulator takes each for its convex hull, so none is hollow."""
    rng, fitting, testing = (
        np.random.default_rng(seed),
        ["block", "lid", "shaft"],
        ["housing", "nut", "tee"],
    )
    own, other = (testing, fitting) if seed >= FIRST_SEED else (fitting, ["flange", "link"])
    kinds = rng.permutation(own)[: rng.integers(1, 3)].tolist()
    names, colour = (
        [other[-1], *np.resize(kinds, count)],
        rng.integers(60, 200, (1, 1, 3), np.uint8),
    )
    meshes = [replace(part_mesh(name), textures=(colour,), blanks=frozenset()) for name in names]
    return meshes, list(map(part_model, names))


def _dropped(names: list[str], rng, spread: float):
    """Each in a colour, with T_world_model. One that finds no room lies on those before it."""
    placed, points, colour = [], np.zeros((0, 3)), None
    for name in names:
        mesh, model = part_mesh(name), part_model(name)
        turn = Rotation.from_euler("xz", [rng.choice([0, 0, 1, 2]) * np.pi / 2, rng.uniform(0, 7)])
        tries = []
        for _ in range(6):
            pose = rigid(position=(*rng.uniform(-spread, spread, 2), 0)) @ phone.standing(
                mesh, turn.as_rotvec()
            )
            own = model.points[::50] @ pose[:3, :3].T + pose[:3, 3]
            above = np.abs(own[:, None, :2] - points[:, :2]).max(axis=2) < 0.006
            tries.append(((above * (points[:, 2] - own[:, 2:])).max(initial=0), pose, own))
        lift, pose, own = min(tries, key=lambda each: each[0])
        points = np.vstack([points, own + [0, 0, lift]])
        # Half of them have the colour of the one before.
        if colour is None or rng.random() < 0.5:
            colour = rng.integers(30, 220, (1, 1, 3), np.uint8)
        placed.append((replace(mesh, textures=(colour,)), rigid(position=(0, 0, lift)) @ pose))
    return placed


def _sensed(scene, rng, noise: float) -> Features:
    """Through a stereo camera with a bias, whose error at 1 m is roughly `noise` metres."""
    albedo, distances = render(scene, CAMERA)
    far = np.where(distances > 0, distances, 3.0).astype(np.float32)
    stereo = StereoCamera.drawn(rng, coarseness=(noise - 0.001) / 0.006)
    depth = (stereo.depth(distances, CAMERA.focal, rng, albedo) * rng.normal(1, 0.004)).round(3)
    picture = picture_of(lit(albedo, far, rng), depth, np.array([(0, 0, *far.shape[::-1])]), 1e6)
    return replace(Features.of_picture(CAMERA, picture), searched=None)

"""Plain parts under a lamp and a camera above."""

from dataclasses import replace
from functools import cache

import cv2
import numpy as np
import trimesh

from benchmarks.accuracy.shapes import motions_of, score_up_to_symmetry
from benchmarks.scoring import Claim, Truth
from mopg_ros.vision.detector import Detector
from mopg_ros.vision.from_mesh import model_from_mesh
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import look_at, render
from test.estimator.appearance.table_top import TABLE
from test.simulation import VGA

# Each box is its sizes and its middle, in millimetres. All stand on z = 0.
_BOXES = {
    "plate": [(100, 40, 14, 0, 0, 7), (30, 45, 14, 35, 42, 7)],
    "step": [(40, 22, 10, 0, 0, 5), (16, 22, 12, 12, 0, 16)],
}


@cache
def part(name):
    """Its mesh in yellow, and its model without colour."""
    boxes = [trimesh.creation.box(box[:3]).apply_translation(box[3:]) for box in _BOXES[name]]
    whole = trimesh.util.concatenate(boxes)
    mesh = TexturedMesh.blank(np.array(whole.vertices) / 1e3, np.array(whole.faces))
    return replace(mesh, textures=(np.uint8([[[210, 180, 60]]]),)), model_from_mesh(mesh, name)


def above(height):
    return look_at(np.array([0.0, -0.15 * height, height]), np.zeros(3))


def seen_from(eye, scene, sensor=lambda depth, rgb: depth, camera=VGA):
    """The features of meshes with their T_world_model, given what the depth camera does."""
    rng = np.random.default_rng(0)
    rgb, depth = render([(m, np.linalg.solve(eye, pose)) for m, pose in [*scene, TABLE]], camera)
    down, across = np.gradient(depth / depth.mean() * camera.focal)
    light = 0.55 + 0.4 * (1 + 0.5 * across) / np.sqrt(1 + across**2 + down**2)
    rgb = cv2.GaussianBlur(rgb * light[..., None], (0, 0), 0.7) + rng.normal(0, 2, rgb.shape)
    rgb = rgb.clip(0, 255).astype(np.uint8)
    depth = sensor(depth + rng.normal(0, 0.001, depth.shape).astype(np.float32) * depth**2, rgb)
    return Detector().detect(cv2.cvtColor(rgb, cv2.COLOR_RGB2GRAY), camera, 0.0, depth, rgb=rgb)


def outcomes(found, model, poses):
    truths = [Truth.of(model, pose) for pose in poses]
    return score_up_to_symmetry(list(map(Claim.of, found)), truths, motions_of("", {0: model}))

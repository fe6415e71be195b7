"""Four ways to choose grasps. Each gives its offers for a cell's present state, best first."""

from typing import NamedTuple

import cv2
import numpy as np

from examples.bin.cell import CAMERA
from examples.bin.cell_model import INSIDE, walls
from mopg_ros._common import Array
from mopg_ros.estimator import Estimator, EstimatorSettings, Goal, ranked_grasps
from mopg_ros.estimator.appearance import Lens
from mopg_ros.estimator.grasping import Limits, Surroundings, shortlist_of
from mopg_ros.estimator.grasping.clearance import (
    OPENINGS,
    SEEN,
    Cloud,
    DepthView,
    PlacedSolid,
    clearance_of,
    obstacles_of,
    scene_of,
    solid_of,
    swept_hand,
)
from mopg_ros.geometry import quaternion
from mopg_ros.geometry.convex import box_vertices, sample_hull
from mopg_ros.geometry.poses import transformed
from mopg_ros.mixture import Mixture
from mopg_ros.pipeline.grasp_cache import kept_candidates
from mopg_ros.pipeline.index_cache import kept_layout
from mopg_ros.values import Cup

_CERTAIN = np.diag([2e-4] * 3 + [1e-3] * 3) ** 2
_ANY_CHANCE = EstimatorSettings(failure_probability=0.5)


class Offer(NamedTuple):
    pose: Array
    opening: float
    probability: float = 1.0
    id: int = 0
    name: str = ""


def offer_of(object_id, grasp) -> Offer:
    return Offer(
        grasp.T_fixed_grasp, grasp.opening or 0.0, grasp.probability, object_id, grasp.name
    )


class Ours:
    """The estimator's flags."""

    def __init__(self, models, gripper, settings):
        self.estimator = Estimator(models, settings, kept_layout, gripper, kept_candidates)
        self.objects, self.doubtful = [], []
        """The last estimates; and all their grasps with at least even odds, flagged or not."""

    def offers(self, cell, features, stamp):
        goal = self.estimator.pursue(Goal((), failure_probability=0.5))
        self.objects = self.estimator.update(features, stamp, cell.T_world_camera)
        self.doubtful = [offer_of(found.id, grasp) for found, grasp in goal.advance(stamp).grasps]
        return [offer_of(found.id, grasp) for found, grasp in ranked_grasps(self.objects)]

    def tried(self, offer, lifted):
        if lifted:
            self.estimator.hold(offer.id)
            self.estimator.release(offer.id)
        else:
            self.estimator.skip(offer.id, offer.name)


class HeaviestPose:
    """Our planner, told that each heaviest pose and the depth are exact."""

    def __init__(self, models, gripper, settings):
        self._estimator, self._gripper = Estimator(models, settings, kept_layout), gripper

    def offers(self, cell, features, stamp):
        objects = self._estimator.update(features, stamp, cell.T_world_camera)
        seen = [found for found in objects if found.reported and found.last_seen == stamp]
        poses = {o.id: (self._estimator.models[o.model], o.T_fixed_model) for o in seen}
        offers = _planned(poses, self._gripper, [_depth_view(cell, features)], [])
        return [offer for offer in offers if offer.probability > 0.95]

    def tried(self, offer, lifted):
        if lifted:
            self._estimator.reset(object_id=offer.id)


class TruePoses:
    """Our planner with the true poses and the bin's own shape. It offers even hopeless grasps."""

    def __init__(self, model_of_item, known, gripper, inside=INSIDE, T_world_bin=None):
        self._models, self._known, self._gripper = model_of_item, known, gripper
        pose = np.eye(4) if T_world_bin is None else T_world_bin
        self._walls = [_wall(100 + k, *wall, pose) for k, wall in enumerate(walls(inside))]

    def offers(self, cell, features, stamp):
        poses = {item: (self._models[item], cell.true_pose(item)) for item in cell.in_bin}
        offers = _planned(poses, self._gripper, [], self._walls)
        return [offer for offer in offers if offer.id in self._known]

    def tried(self, offer, lifted):
        pass


class DepthOnly:
    """No models: it splits the depth into smooth patches and takes the highest first, a cup at
    the patch's innermost point and fingers across its narrow side. Our own test of clearance
    vets each grasp against the rest of the depth."""

    def __init__(self, gripper, inside=INSIDE, T_world_bin=None):
        """It is told where the bin is."""
        self._gripper, self._inside = gripper, inside
        self._T_bin_world = np.eye(4) if T_world_bin is None else np.linalg.inv(T_world_bin)

    def offers(self, cell, features, stamp):
        view = _depth_view(cell, features)
        depth = cv2.GaussianBlur(cv2.medianBlur(view.filled, 5), (0, 0), 1.0)
        rows, columns = np.indices(depth.shape)
        rays = np.dstack(
            [
                (columns - view.lens.cx) / view.lens.fx,
                (rows - view.lens.cy) / view.lens.fy,
                1 + 0 * rows,
            ]
        )
        points = transformed(view.T_fixed_camera, rays * depth[..., None])
        in_bin = transformed(self._T_bin_world, points)
        inside = (np.abs(in_bin[..., :2]) < self._inside[:2] / 2 - 0.008).all(axis=2)
        inside &= in_bin[..., 2] > 0.015
        gentle = np.hypot(*np.gradient(depth)) < 1.1 * depth / view.lens.fx
        count, labels = cv2.connectedComponents(cv2.erode((inside & gentle).astype(np.uint8), None))
        patches = [mask for k in range(1, count) if (mask := labels == k).sum() > 60]
        patches.sort(key=lambda mask: -points[mask][:, 2].mean())
        return [offer for mask in patches for offer in self._on(mask, points)[:1]]

    def tried(self, offer, lifted):
        pass

    def _on(self, mask, points):
        tool, own = self._gripper.tool, points[mask]
        if isinstance(tool, Cup):
            inset = cv2.distanceTransform(mask.astype(np.uint8), cv2.DIST_L2, 3)[mask]
            deep = own[inset > 0.7 * inset.max()]
            place = deep[np.linalg.norm(deep - own.mean(axis=0), axis=1).argmin()]
            near = own[np.linalg.norm(own - place, axis=1) < tool.diameter]
            x, _, z = np.linalg.svd(near - near.mean(axis=0), full_matrices=False)[2]
            offers = [Offer(_frame(x, -z * np.sign(z[2]), place), 0.0)]
        else:
            offers = self._across(own, tool)
        upright = [o for o in offers if -o.pose[2, 2] > np.cos(self._gripper.max_tilt)]
        rest = points[cv2.dilate(mask.astype(np.uint8), None, iterations=4) == 0]
        obstacles = obstacles_of([Cloud(rest, SEEN, np.zeros(3), _CERTAIN, give=-0.003)])
        return [offer for offer in upright if self._is_clear(offer, obstacles)]

    def _across(self, own, fingers):
        middle = own.mean(axis=0)
        long, short, z = np.linalg.svd(own - middle, full_matrices=False)[2]
        z, offers = -z * np.sign(z[2]), []
        for x in (short, long):
            width, top = np.ptp(own @ x), own[:, 2].max()
            place = middle + x * ((own @ x).min() + width / 2 - middle @ x)
            for play in (0.05, 0.035):
                opening = min(width + play, fingers.opening)
                for depth in (0.03, 0.018) if opening > width + 0.02 else ():
                    offers.append(Offer(_frame(x, z, place + min(depth, top - 0.008) * z), opening))
        return offers

    def _is_clear(self, offer, obstacles):
        gaps = np.full(
            (1, 2 if isinstance(self._gripper.tool, Cup) else 1 + OPENINGS), offer.opening
        )
        hand, blocks, ground = (
            swept_hand(self._gripper),
            np.arange(len(obstacles.radii)),
            np.eye(4)[2],
        )
        found = clearance_of(
            hand, offer.pose[None], gaps, obstacles, blocks, 0, ground, (0.0, 0.0, 1e-3)
        )
        return found.risks[0, 0, 0] < 0.5


def _frame(x, z, position):
    pose = np.eye(4)
    pose[:3] = np.column_stack([x, np.cross(z, x), z, position])
    return pose


def _certain(pose):
    return Mixture.from_pose_covariance(quaternion.from_matrix(pose[:3, :3]), pose[:3, 3], _CERTAIN)


def _depth_view(cell, features):
    """At the estimator's own resolution, the nearest reading in each cell."""
    depth = features.picture.depth
    cells = np.where(depth > 0, depth, np.inf).reshape(180, -1, 320, depth.shape[1] // 320)
    lens = Lens(CAMERA.focal, CAMERA.focal, *CAMERA.matrix[:2, 2].tolist()).scaled(0.25, 0.25)
    readings = np.nan_to_num(cells.min(axis=(1, 3)), posinf=0)
    noise = EstimatorSettings.depth_noise
    return DepthView("", 0.0, cell.T_world_camera, lens, readings, noise, _CERTAIN)


def _wall(number, middle, sizes, T_world_bin):
    solid = solid_of(*sample_hull(box_vertices(sizes), 0.003), 0.003)
    return PlacedSolid(
        number, solid, [_certain(T_world_bin @ _frame([1, 0, 0], [0, 0, 1], middle))]
    )


def _planned(poses, gripper, views, fixtures):
    """From a model and its pose by id."""
    own = {key: kept_candidates(model, gripper) for key, (model, _) in poses.items()}
    placed = [
        PlacedSolid(key, own[key].solid, [_certain(pose)]) for key, (_, pose) in poses.items()
    ]
    scene = scene_of(placed + fixtures, views, np.eye(3)[2], gripper.reach)
    around, offers = Surroundings(scene, np.eye(3), None if views else 0.0, {}, ""), []
    for each in placed:
        found = shortlist_of(poses[each.id][0], own[each.id], each, around, Limits(), _ANY_CHANCE)
        for grasp in found.offers[: len(found.rows)]:
            chance = found.chance(grasp, each.beliefs[0], _ANY_CHANCE)
            offers.append(offer_of(each.id, grasp)._replace(probability=chance))
    return sorted(offers, key=lambda offer: -offer.probability)

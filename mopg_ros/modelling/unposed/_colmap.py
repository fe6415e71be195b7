"""The cameras of some photographs, in a frame and at a scale of their own, by COLMAP."""

import math
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

import cv2
import numpy as np

from mopg_ros._common import Array, extra
from mopg_ros.geometry.camera import Camera
from mopg_ros.modelling.clouds.cloud import PosedDetection
from mopg_ros.modelling.sheet import CORNERS
from mopg_ros.modelling.unposed._pairs import Examined, Pairs
from mopg_ros.vision.models.assemble import Progress

# A phone's focal length over its image's diagonal.
_USUAL_FOCAL = 0.65
# COLMAP counts pixels from the image's corner, and we from the first pixel's centre.
_HALF_PIXEL = 0.5
# Photos from one lens that fix its centre, and pixels beyond which each round drops a keypoint.
_LEAST_FOR_CENTRE, _MISFITS = 15, (4.0, 1.0)
# Radians by which they must also stray from turning about one axis.
_LEAST_WOBBLE = 0.02
# The share of the way to a photo's corners that keypoints must span to show the distortion.
_LEAST_REACH = 0.5


class Recovered(NamedTuple):
    views: dict[int, PosedDetection]
    """By the photo's number."""
    corners: Array
    """Where the sheet's `CORNERS` lie; NaN where unseen."""


def colmap() -> Any:
    module = extra("pycolmap", "photos", "finding the cameras of photos")
    module.logging.minloglevel, module.logging.logtostderr = 3, True
    return module


def recover(photos: Sequence[Examined], pairs: Pairs, progress: Progress) -> Recovered:
    """Of the largest group of photos that hang together."""
    library = colmap()
    options = library.IncrementalPipelineOptions(
        extract_colors=False,
        random_seed=0,
        num_threads=cv2.getNumThreads(),
        min_model_size=3,
        ba_global_frames_ratio=1.4,
        ba_global_points_ratio=1.4,
        ba_global_max_refinements=2,
        ba_local_max_refinements=1,
        ba_local_max_num_iterations=10,
        ba_global_max_num_iterations=25,
        ba_refine_focal_length=not photos[0].snapshot.camera,
        ba_refine_extra_params=False,
    )
    # The first few photos cannot tell distortion from shape, so it is left to the end.
    options.mapper.abs_pose_refine_extra_params = False
    # Round the edge of a box, few spots are in three photos.
    options.triangulation.ignore_two_view_tracks, options.mapper.abs_pose_min_num_inliers = (
        False,
        15,
    )
    steps = iter(progress(range(len(photos)), "placing"))
    with TemporaryDirectory() as folder:
        with library.Database.open(file := Path(folder, "matches.db")) as database:
            _store(database, photos, pairs, progress)
        groups = library.incremental_mapping(
            file, folder, folder, options, next_image_callback=lambda: next(steps, None)
        )
    corners = np.full((CORNERS.size // 3, 3), np.nan)
    if not groups:
        return Recovered({}, corners.reshape(CORNERS.shape))
    group, views = max(groups.values(), key=lambda group: group.num_reg_images()), {}
    _refine(group, lenses=not photos[0].snapshot.camera)
    for image in map(group.image, sorted(group.reg_image_ids())):
        photo, pose = photos[int(image.name)], np.eye(4)
        pose[:3] = image.cam_from_world().inverse().matrix()
        views[int(image.name)] = PosedDetection(
            photo.detection, photo.snapshot.camera or _ours(image.camera), pose
        )
        for row in range(len(corners)):
            if (seen := image.point2D(row)).has_point3D():
                corners[row] = group.point3D(seen.point3D_id).xyz
    return Recovered(views, corners.reshape(CORNERS.shape))


def similarity_between(source: Array, target: Array, tolerance: float) -> tuple[Array, Array]:
    """The 4x4 matrix that takes most points to within `tolerance` of their targets, and which."""
    library, matrix = colmap(), np.eye(4)
    options = library.RANSACOptions(max_error=tolerance, random_seed=0, min_num_trials=2000)
    # COLMAP refuses points in a plane through the origin, such as the sheet's.
    lift = np.array([0.0, 0.0, 1.0])
    if len(source) > 3 and (found := library.estimate_sim3d_robust(source, target + lift, options)):
        matrix[:3] = found["tgt_from_src"].matrix()
        matrix[:3, 3] -= lift
        return matrix, np.asarray(found["inlier_mask"], bool)
    return matrix, np.zeros(len(source), bool)


def _store(database: Any, photos: Sequence[Examined], pairs: Pairs, progress: Progress) -> None:
    library, lenses, stored = colmap(), {}, []
    for number, photo in enumerate(photos):
        size, camera = photo.snapshot.rgb.shape[1::-1], photo.snapshot.camera
        key, pixels = (size, round(photo.snapshot.focal or 0)), photo.pixels
        if camera:
            key = (size, round(camera.focal))
            pixels = camera.normalize(pixels) * key[1] + np.divide(size, 2) - _HALF_PIXEL
        if key not in lenses:
            (width, height), focal = key
            guess = [focal or _USUAL_FOCAL * math.hypot(width, height), width / 2, height / 2, 0, 0]
            lenses[key] = lens = library.Camera(
                model="RADIAL",
                width=width,
                height=height,
                params=guess,
                has_prior_focal_length=bool(focal),
            )
            lens.camera_id = database.write_camera(lens)
        image = database.write_image(
            library.Image(name=str(number), camera_id=lenses[key].camera_id)
        )
        database.write_keypoints(image, pixels + _HALF_PIXEL)
        stored.append((image, lenses[key], pixels + _HALF_PIXEL))
    options = library.TwoViewGeometryOptions(detect_watermark=False, filter_stationary_matches=True)
    options.ransac.random_seed, options.ransac.max_num_trials = 0, 1000
    for (i, j), rows in progress(list(pairs.items()), "verifying"):
        geometry = library.estimate_two_view_geometry(*stored[i][1:], *stored[j][1:], rows, options)
        database.write_two_view_geometry(stored[i][0], stored[j][0], geometry)


def _refine(group: Any, lenses: bool) -> None:
    library = colmap()
    options, scope = library.BundleAdjustmentOptions(), library.BundleAdjustmentConfig()
    options.refine_focal_length = lenses
    options.refine_extra_params = lenses and _fills_the_frame(group)
    options.refine_principal_point = options.refine_extra_params and _shows_centre(group)
    # Before pycolmap 4, the solver's options stand beside the others.
    solver = getattr(options, "ceres", options)
    solver.solver_options.max_num_iterations = 25
    solver.loss_function_type = library.LossFunctionType.CAUCHY
    for image in group.reg_image_ids():
        scope.add_image(image)
    scope.fix_gauge(library.BundleAdjustmentGauge.TWO_CAMS_FROM_WORLD)
    for misfit in _MISFITS:
        library.ObservationManager(group).filter_all_points3D(misfit, 1.5)
        library.create_default_bundle_adjuster(options, scope, group).solve()


def _fills_the_frame(group: Any) -> bool:
    """A distortion that is fitted to the middle of the photos runs wild towards their edges."""
    reaches = []
    for image in map(group.image, group.reg_image_ids()):
        middle = np.array([image.camera.width, image.camera.height]) / 2
        pixels = np.reshape([point.xy for point in image.get_observation_points2D()], (-1, 2))
        reaches.append(np.linalg.norm(pixels - middle, axis=1) / np.linalg.norm(middle))
    return bool(np.quantile(np.concatenate(reaches), 0.99) > _LEAST_REACH)


def _shows_centre(group: Any) -> bool:
    """Photos that all turn about one axis cannot tell the lens's centre from a stretch along it."""
    images = map(group.image, group.reg_image_ids())
    turns = np.array([image.cam_from_world().rotation.matrix() for image in images])
    least_wobble = np.linalg.svd((turns - turns.mean(axis=0)).reshape(-1, 3), compute_uv=False)[-1]
    is_enough = len(turns) >= _LEAST_FOR_CENTRE * group.num_cameras()
    return bool(is_enough and least_wobble > _LEAST_WOBBLE * math.sqrt(len(turns)))


def _ours(lens: Any) -> Camera:
    matrix = np.array(lens.calibration_matrix())
    matrix[:2, 2] -= _HALF_PIXEL
    return Camera(matrix, lens.width, lens.height, np.array([*lens.params[3:], 0, 0]))

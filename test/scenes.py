"""Rendered BOP scenes, for the tests of the readers and the command."""

import json

import numpy as np
from PIL import Image
from scipy.spatial.transform import Rotation

from mopg_ros.geometry.camera import Camera
from mopg_ros.vision.render import look_at, render
from test.simulation import rigid

CAMERA = Camera(np.array([[700.0, 0, 319.5], [0, 700.0, 239.5], [0, 0, 1]]), 640, 480)


def orbit(mesh, degrees, radius=0.5, height=0.25):
    """T_camera_model of cameras on a ring round the mesh; 0 degrees faces a carton's front."""
    centre = mesh.bounds.mean(axis=0)
    offsets = [(radius * np.sin(a), -radius * np.cos(a), height) for a in np.radians(degrees)]
    return np.linalg.inv([look_at(centre + offset, centre) for offset in offsets])


T_WORLD_CARTON = rigid([0.1, -0.2, 0.7], [0.4, -0.1, 0.8])


def pose_error(record, truth):
    """Degrees and millimetres between a recorded object's heaviest component and a pose."""
    heaviest = record["components"][0]
    turn = Rotation.from_quat(heaviest["orientation_xyzw"]) * Rotation.from_matrix(truth[:3, :3].T)
    return np.degrees(turn.magnitude()), 1000 * np.linalg.norm(heaviest["position"] - truth[:3, 3])


def reported(record):
    return [found for found in record["objects"] if found["existence"] >= 0.5]


def write_scene(folder, mesh, poses, T_world_model=None, depth=False, camera=CAMERA):
    """Images numbered from 1 of the mesh, as obj_id 7, with camera poses if it has a place."""
    cameras, truth = {}, {}
    for image_id, pose in enumerate(poses, 1):
        rgb, metres = render([(mesh, pose)], camera)
        save_image(folder / "rgb" / f"{image_id:06d}.png", rgb)
        cameras[image_id] = {"cam_K": camera.matrix.ravel().tolist(), "depth_scale": 0.1}
        truth[image_id] = [{"obj_id": 7, **bop_pose(pose, "m2c")}]
        if depth:
            tenths_of_mm = np.rint(metres * 1e4).astype(np.uint16)
            save_image(folder / "depth" / f"{image_id:06d}.png", tenths_of_mm)
        if T_world_model is not None:
            cameras[image_id] |= bop_pose(pose @ np.linalg.inv(T_world_model), "w2c")
    (folder / "scene_camera.json").write_text(json.dumps(cameras))
    (folder / "scene_gt.json").write_text(json.dumps(truth))
    return folder


def save_image(path, pixels, **options):
    path.parent.mkdir(parents=True, exist_ok=True)
    Image.fromarray(pixels).save(path, compress_level=1, **options)
    return path


def exif_orientation(value):
    exif = Image.Exif()
    exif[0x0112] = value
    return exif


def distance_to_box(points, bounds):
    """From each point to the surface of the box."""
    beyond = np.abs(points - bounds.mean(axis=0)) - np.ptp(bounds, axis=0) / 2
    return np.linalg.norm(np.maximum(beyond, 0), axis=1) - np.minimum(beyond.max(axis=1), 0)


def bop_pose(pose, frames):
    return {
        f"cam_R_{frames}": pose[:3, :3].ravel().tolist(),
        f"cam_t_{frames}": (pose[:3, 3] * 1000).tolist(),
    }

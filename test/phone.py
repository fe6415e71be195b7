"""Rendered photographs of an object on a table, as a phone would take them."""

import cv2
import numpy as np
import pytest
from matplotlib.backends.backend_agg import FigureCanvasAgg
from PIL import ExifTags, Image

from benchmarks.rendered_views import clutter
from mopg_ros.geometry.camera import Camera
from mopg_ros.modelling.sheet import HAS_MARKERS, PAPERS, sheet_figure
from mopg_ros.vision.carton import carton_mesh
from mopg_ros.vision.mesh import TexturedMesh
from mopg_ros.vision.render import render
from test.simulation import rigid, viewpoint

_DISTORTION = np.array([0.06, -0.08, 0.0005, -0.0003, 0.0])


def flat(picture, width, depth, z):
    """In strips, since the renderer drops a triangle that reaches behind the camera."""
    grid = np.stack(np.meshgrid(*[np.linspace(0, 1 - 1e-9, 13)] * 2), axis=-1).reshape(-1, 2)
    first = np.array([row * 13 + column for row in range(12) for column in range(12)])
    faces = np.concatenate([first[:, None] + [0, 1, 14], first[:, None] + [0, 14, 13]])
    vertices = np.column_stack([(grid - 0.5) * [width, depth], np.full(len(grid), z)])
    return TexturedMesh(vertices, faces, grid[faces], np.zeros(len(faces), int), (picture,))


def printed_sheet(paper="a4"):
    if not HAS_MARKERS:
        pytest.skip("needs an OpenCV with aruco")
    figure = sheet_figure(paper)
    figure.set_dpi(250)
    (canvas := FigureCanvasAgg(figure)).draw()
    ink = (30 + 0.8 * np.asarray(canvas.buffer_rgba())[..., :3]).astype(np.uint8)
    return flat(ink, *np.divide(PAPERS[paper], 1e3), 0.0)


def table_top(rng, sheet=True):
    """With a printed carton beside the middle, which is not the object."""
    neighbour = carton_mesh(
        (0.05, 0.05, 0.06),
        dict.fromkeys(("front", "left", "right", "top"), clutter(rng)[:200, :200].copy()),
    )
    things = [(flat(cv2.resize(clutter(rng), (1400, 1400)), 1.2, 1.2, -0.0002), np.eye(4))]
    things += [(neighbour, rigid(position=(0.19, 0.08, 0)))]
    return [*things, (printed_sheet(), rigid((0, 0, 0.3)))] if sheet else things


def standing(mesh, turn=(0, 0, 0.5)):
    """T_world_model."""
    pose = rigid(turn)
    points = mesh.vertices @ pose[:3, :3].T
    pose[:3, 3] = -np.append((points.min(axis=0) + points.max(axis=0))[:2] / 2, points[:, 2].min())
    return pose


def walk(rng, count, height, reach=0.45, lifts=(0.3, 0.8)):
    """T_world_camera, twice round by an unsteady hand."""
    return [
        viewpoint(
            2 * np.pi * len(lifts) * k / count + rng.normal(0, 0.03),
            lifts[k * len(lifts) // count] + rng.normal(0, 0.04),
            reach * rng.uniform(0.9, 1.1),
            rng.normal([0, 0, height / 2], 0.01),
        )
        @ rigid((0, 0, rng.normal(0, 0.05)))
        for k in range(count)
    ]


def lens_of(width):
    height, focal = 3 * width // 4, 0.78 * width
    matrix = [[focal, 0, 0.504 * width], [0, focal, 0.497 * height], [0, 0, 1]]
    return Camera(np.array(matrix), width, height, _DISTORTION)


def photographs(scene, poses, rng, width, backdrop=150):
    """RGB, through a lens with distortion, blur, noise and varying exposure."""
    lens = lens_of(width)
    pixels = np.indices((lens.height, width))[::-1].reshape(2, -1).T
    rays = lens.normalize(pixels) * lens.focal + lens.matrix[:2, 2]
    warp = rays.reshape(lens.height, width, 2).astype(np.float32)
    for pose in poses:
        placed = [(mesh, np.linalg.solve(pose, where)) for mesh, where in scene]
        rgb = cv2.remap(
            render(placed, lens, backdrop)[0],
            warp,
            None,
            cv2.INTER_CUBIC,
            None,
            cv2.BORDER_REPLICATE,
        )
        rgb = cv2.GaussianBlur(rgb, (0, 0), 0.6) * rng.uniform(0.85, 1.1)
        yield (rgb + rng.normal(0, 2, rgb.shape[:2])[..., None]).clip(0, 255).astype(np.uint8)


def save(folder, pictures, width=None):
    """As JPEG files with a rounded focal length in EXIF, enlarged to `width`."""
    folder.mkdir()
    exif = Image.Exif()
    exif[ExifTags.Base.Make], exif[ExifTags.Base.Model] = "Rendered", "Phone"
    exif[ExifTags.IFD.Exif] = {ExifTags.Base.FocalLengthIn35mmFilm: 26}
    for number, rgb in enumerate(pictures):
        rgb = (
            cv2.resize(rgb, (width, 3 * width // 4), interpolation=cv2.INTER_CUBIC)
            if width
            else rgb
        )
        Image.fromarray(rgb).save(folder / f"IMG_{number}.JPG", quality=90, exif=exif)
    return folder


def printed(rng, width, height):
    picture = np.full((height, width, 3), 220, np.uint8)
    for _ in range(width * height // 500):
        place, colour = rng.integers([width, height]).tolist(), rng.integers(200, size=3).tolist()
        cv2.putText(picture, chr(rng.integers(65, 91)), place, 0, rng.uniform(0.4, 1.6), colour, 2)
    return picture

"""Real bins and tables, from meshes to ranked grasps. Each image is taken alone, with a suction
cup, and with a likelihood that was fitted without its set."""

import time
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from benchmarks import registration, surface_matching
from benchmarks.accuracy.fitting import fitted_without
from benchmarks.accuracy.shapes import motions_of, score_up_to_symmetry
from benchmarks.bins.episodes import gripper_named
from benchmarks.datasets import Photograph, models_of, photographs_of, scenes_of
from benchmarks.grasp_judge import meets
from benchmarks.options import Options
from benchmarks.scoring import RIGHT_MILLIMETRES, Claim, Outcome, Truth
from benchmarks.stored_estimates import megapose
from benchmarks.summary import print_objects, share
from benchmarks.tables import Target, print_table
from mopg_ros.estimator import Estimator, GraspEstimate, ObjectEstimate, ranked_grasps
from mopg_ros.geometry.poses import transformed
from mopg_ros.io.scene import read_scene

# The shares of the objects that should be right, and of the images that should get a grasp.
_WANTED = {
    "tote": (0.8, 0.8),
    "icbin": (0.7, 2 / 3),
    "graspnet": (0.6, 0.8),
    "metal": (0.6, 0.0),
    "ycbv": (0.95, 0.8),
}
# The share of an object that must show for it to be asked for; and metres by which a reading may be
# before it.
_LEAST_VISIBLE, _HIDING = 0.25, 0.015
# In a pile, a report is paired only with an object that it could be right for, or one wrong report
# would push a chain of right ones on to their neighbours.
_PAIRED = RIGHT_MILLIMETRES / 1e3


class Image(NamedTuple):
    photograph: Photograph
    T_fixed_camera: np.ndarray | None
    hidden: list[Truth]
    """The true objects that hardly show, and are left out of the photograph's."""


class Result(NamedTuple):
    image: Image
    objects: list[ObjectEstimate]
    seconds: float


def run(options: Options) -> list[Target]:
    rows, targets, peers, offers = [], [], [], []
    for dataset, (right, grasped) in _WANTED.items():
        with fitted_without(dataset):
            results = results_of(dataset, options)
        labelled = [result for result in results if result.image.photograph.truths]
        outcomes = [(r.image.photograph.label, o) for r in results for o in judged(dataset, r)]
        if options.listing:
            print_objects(outcomes)
        objects, good, wrong = counts_of([outcome for _, outcome in outcomes])
        offered = [fault for result in labelled for fault in offer_faults(dataset, result)]
        images = sum(bool(ranked_grasps(result.objects)) for result in labelled)
        seconds = float(np.median([result.seconds for result in results]))
        grasps = f"{images} of {len(labelled)}", f"{sum(map(bool, offered))} of {len(offered)}"
        rows.append((dataset, f"{good} of {objects}", wrong, *grasps, seconds))
        targets += [
            Target(f"{dataset}: right", good / objects, ">=", right),
            Target(f"{dataset}: wrong reports for each object", wrong / objects, "<=", 0.1),
            Target(f"{dataset}: images with a grasp", images / len(labelled), ">=", grasped),
        ]
        offers += offered
        peers += _peers(dataset, [result.image for result in labelled]) if options.solvers else []
        if dataset == "metal":
            pins = [found for found in results[-1].objects if found.reported]
            print(f"The pins have no true poses. Reported in their image: {len(pins)}")
    print_table(
        ("", "right", "wrong reports", "images with a grasp", "bad offers", "s/image"), rows
    )
    print_table(("", "right", "wrong reports", "s/image"), peers)
    return [*targets, Target("bad offers", share(sum(map(bool, offers)), len(offers)), "<=", 0.05)]


def results_of(dataset: str, options: Options, every: int = 1) -> list[Result]:
    models = list(models_of(dataset).values())
    estimator, results = Estimator(models, options.settings, gripper=gripper_named("cup")), []
    estimator.threads = 2
    for image in list(_images(dataset))[::every]:
        estimator.reset()
        start = time.perf_counter()
        objects = estimator.update(image.photograph.features, 0.0, image.T_fixed_camera)
        results.append(Result(image, objects, time.perf_counter() - start))
    return results


def judged(dataset: str, result: Result) -> list[Outcome]:
    image = result.image
    if dataset == "metal" and not image.photograph.truths:
        return []
    to_camera = np.linalg.inv(_pose_of(image))
    claims = [Claim.at(o.model, o.existence, to_camera @ o.T_fixed_model) for o in result.objects]
    return _scored(dataset, claims, image)


def counts_of(outcomes: Sequence[Outcome]) -> tuple[int, int, int]:
    """The objects, the right reports, and the other reports."""
    right = sum(outcome.right for outcome in outcomes)
    reports = sum(outcome.report is not None for outcome in outcomes)
    return sum(outcome.truth is not None for outcome in outcomes), right, reports - right


def offer_faults(dataset: str, result: Result) -> list[str]:
    """For each object's best grasp that has a flag: what it would do among the true objects."""
    models = {model.name: model for model in models_of(dataset).values()}
    truths, T_fixed_camera = (
        result.image.photograph.truths + result.image.hidden,
        _pose_of(result.image),
    )
    surfaces = [transformed(T_fixed_camera @ t.pose, models[t.model].points) for t in truths]
    return [_fault_of(found.grasp, surfaces) for found in result.objects if found.grasp.feasible]


def _fault_of(grasp: GraspEstimate, surfaces: list[np.ndarray]) -> str:
    gaps = [KDTree(points).query(grasp.position)[0] for points in surfaces]
    if min(gaps) > grasp.gripper.tool.compliance:
        return "misses the surface"
    others = np.vstack(
        [np.zeros((0, 3)), *(p for k, p in enumerate(surfaces) if k != np.argmin(gaps))]
    )
    return "meets another object" * meets(grasp, others)


def _images(dataset: str) -> Iterator[Image]:
    models = {model.name: model for model in models_of(dataset).values()}
    frames = (frame for path in scenes_of(dataset) for frame in read_scene(path))
    for frame, photograph in zip(frames, photographs_of(dataset), strict=True):
        shown, hidden = [], []
        for truth in photograph.truths:
            visible = _visible_share(models[truth.model], truth.pose, frame)
            (shown if visible > _LEAST_VISIBLE else hidden).append(truth)
        yield Image(photograph._replace(truths=shown), frame.T_world_camera, hidden)


def _visible_share(model, pose: np.ndarray, frame) -> float:
    """Of its outline's area: what is in the image, with no reading before it."""
    points = transformed(pose, model.points)
    pixels, first = np.unique(
        np.rint(frame.camera.project(points := points[np.argsort(points[:, 2])]) / 2).astype(int),
        axis=0,
        return_index=True,
    )
    inside = ((pixels >= 0) & (2 * pixels < frame.depth.shape[::-1])).all(axis=1)
    readings = frame.depth[tuple(2 * pixels[inside].T[::-1])]
    return float(np.sum(~(readings < points[first[inside], 2] - _HIDING)) / len(pixels))


def _pose_of(image: Image) -> np.ndarray:
    return np.eye(4) if image.T_fixed_camera is None else image.T_fixed_camera


def _scored(dataset: str, claims: list[Claim], image: Image, least: float = 0.5) -> list[Outcome]:
    """A right report of an object that hardly shows counts neither way."""
    truths, motions = image.photograph.truths, motions_of(dataset, models_of(dataset))
    outcomes = score_up_to_symmetry(claims, truths + image.hidden, motions, least, _PAIRED)
    of_hidden = outcomes[len(truths) : len(truths) + len(image.hidden)]
    wrong = [Outcome(o.report, None) for o in of_hidden if o.report and not o.right]
    return outcomes[: len(truths)] + wrong + outcomes[len(truths) + len(image.hidden) :]


def _peers(dataset: str, images: list[Image]) -> Iterator[tuple[object, ...]]:
    def row(name: str, claims: list[list[Claim]], seconds: float) -> tuple[object, ...]:
        pairs = zip(claims, images, strict=True)
        objects, right, wrong = counts_of([o for pair in pairs for o in _scored(dataset, *pair, 0)])
        return f"{dataset}, {name}", f"{right} of {objects}", wrong, seconds

    if dataset == "icbin":
        stored = megapose(dataset)
        yield row("MegaPose, stored", [stored[image.photograph.label] for image in images], np.nan)
    for name, module in {"OpenCV": surface_matching, "Open3D": registration}.items():
        if module.AVAILABLE and dataset != "ycbv":
            matcher, start = module.Matcher(list(models_of(dataset).values())), time.perf_counter()
            claims = [matcher.reports(image.photograph) for image in images]
            yield row(name, claims, (time.perf_counter() - start) / len(images))

"""The candidates that the likelihood is fitted to, from real and rendered scenes."""

import itertools
import math
import multiprocessing
from collections.abc import Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import cv2
import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.accuracy.shapes import Motions, motions_of, nearest_truth
from benchmarks.bins.episodes import plain_bin
from benchmarks.datasets import Photograph, models_of, photographs_of, plain_models_of
from benchmarks.parts import heap
from benchmarks.piles import pile
from benchmarks.scoring import Claim
from benchmarks.stored_estimates import megapose
from mopg_ros.estimator.appearance import Proposed, Scope, Verification
from mopg_ros.estimator.appearance.cues import Cues
from mopg_ros.estimator.detection import ImageSearch, compete
from mopg_ros.estimator.matching import Catalog
from mopg_ros.estimator.settings import EstimatorSettings
from mopg_ros.estimator.smoothing import pose_from_matrix
from mopg_ros.geometry.poses import transformed
from mopg_ros.vision.detector import limit_threads

# A data set, or "" for renders; and what is done with it.
SOURCES = (
    *(
        (name, "search")
        for name in ("lmo", "ycbv", "hope", "graspnet", "tote", "icbin", "metal", "tray")
    ),
    ("ycbv", "plain"),
    ("lmo", "proposals"),
    *(("", kind) for kind in ("heaps", "ycbv", "plain ycbv", "hope", "bins", "strangers")),
)
# Of sets whose images repeat each other, every so many are taken.
_EVERY = {"ycbv": 3, "lmo": 4}
_RENDERS = {"hope": 40, "ycbv": 24, "plain ycbv": 6, "heaps": 40, "bins": 16}


class Example(NamedTuple):
    """One candidate."""

    dataset: str
    image: str
    modes: list[Cues]
    by_matches: list[float]
    """Each mode's log odds."""
    terms: dict
    """Those that all its modes share."""
    errors: np.ndarray
    """(M, 2) each mode's degrees, and its shift in radii; infinite without a true object."""


class _Case(NamedTuple):
    models: dict
    motions: Motions
    photograph: Photograph
    proposals: Sequence[Claim] = ()


@cache
def all_examples() -> list[Example]:
    # OpenGL does not survive a fork.
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn"), limit_threads, (1,)) as pool:
        return [example for own in pool.map(examples_from, SOURCES) for example in own]


def examples_from(source: tuple[str, str]) -> list[Example]:
    cases = _real(*source) if source[0] else _rendered(source[1])
    if source[1] in ("plain", "heaps", "plain ycbv", "strangers"):
        cases = map(_faded, cases, itertools.count())
    return [example for case in cases for example in _examples(source[0], case)]


def _real(dataset: str, kind: str) -> Iterator[_Case]:
    models = (plain_models_of if kind == "plain" else models_of)(dataset)
    motions, photographs = motions_of(dataset, models), photographs_of(dataset)
    if kind == "proposals":
        given = megapose(dataset)
        yield from (_Case(models, motions, p, given[p.label]) for p in photographs)
        return
    # An image without true poses may hold copies that are not listed.
    for photograph in [p for p in photographs if p.truths][:: _EVERY.get(dataset, 1)]:
        yield _Case(models, motions, photograph)
        if kind == "search" and dataset in ("hope", "ycbv"):
            yield _Case(models, motions, _poorer(photograph))


def _rendered(kind: str) -> Iterator[_Case]:
    if kind == "strangers":
        # Real clutter holds none of the rendered parts.
        for seed, photograph in enumerate(photographs_of("shelf")[::3]):
            yield _of_parts(photograph._replace(truths=[]), [], heap(seed)[2])
    for seed in range(_RENDERS.get(kind, 0)):
        if kind in ("heaps", "bins"):
            yield _of_parts(*(heap if kind == "heaps" else plain_bin)(seed))
            continue
        dataset = kind.removeprefix("plain ")
        models = (models_of if kind == dataset else plain_models_of)(dataset)
        photograph, hidden = pile(dataset, seed, dataset == "ycbv")
        photograph = photograph._replace(truths=photograph.truths + hidden)
        is_poorer = kind == dataset and seed % 3 == 0
        yield _Case(
            models, motions_of(dataset, models), _poorer(photograph) if is_poorer else photograph
        )


def _of_parts(photograph: Photograph, hidden: list, parts: list) -> _Case:
    models = dict(enumerate(parts))
    return _Case(
        models, motions_of("", models), photograph._replace(truths=photograph.truths + hidden)
    )


def _faded(case: _Case, seed: int) -> _Case:
    """One in three has hardly any contrast, as when parts have the colour of their bin."""
    features, picture = case.photograph.features, case.photograph.features.picture
    faded = replace(features, picture=replace(picture, colours=picture.colours // 8 + 100))
    return case if seed % 3 else case._replace(photograph=case.photograph._replace(features=faded))


def _poorer(photograph: Photograph) -> Photograph:
    """In turn without depth or in grey."""
    features, picture = photograph.features, photograph.features.picture
    if sum(photograph.label.encode()) % 2 and picture.depth is not None:
        features, picture = replace(features, depths=None), replace(picture, depth=None)
    else:
        picture = replace(picture, colours=cv2.cvtColor(picture.colours, cv2.COLOR_RGB2GRAY))
    return photograph._replace(features=replace(features, picture=picture))


_catalog_of = cache(Catalog)


def _examples(dataset: str, case: _Case) -> Iterator[Example]:
    catalog, settings = _catalog_of(tuple(case.models.values())), EstimatorSettings()
    image = ImageSearch(case.photograph.features, catalog, settings, 1)
    proposed = [_proposed(claim, catalog) for claim in case.proposals]
    detections = [] if proposed else compete(image.hypotheses([]), image)
    verification = Verification(image, [], settings, proposed)
    for candidate in verification.candidates(detections, Scope.NONE if proposed else Scope.ALL)[0]:
        errors = [_error(mode.alignment.hypothesis, case) for mode in candidate.modes]
        modes = [m.cues for m in candidate.modes], [m.by_matches for m in candidate.modes]
        yield Example(
            dataset, case.photograph.label, *modes, candidate.shared_terms, np.array(errors)
        )


def _proposed(claim: Claim, catalog: Catalog) -> Proposed:
    known, pose = catalog.by_name[claim.model], claim.pose.copy()
    pose[:3, 3] = transformed(pose, known.centre)
    return Proposed(known, (*pose_from_matrix(pose), 1.0), claim.existence)


def _error(hypothesis, case: _Case) -> tuple[float, float]:
    """Against the nearest true object. Along the line of sight, it counts half."""
    known, turn = hypothesis.known, Rotation.from_quat(hypothesis.pose[0])
    errors = [(math.inf, math.inf)]
    for truth in (truth for truth in case.photograph.truths if truth.model == known.model.name):
        pose = nearest_truth(truth, turn.as_matrix(), case.motions).pose
        shift = (transformed(pose, known.centre) - hypothesis.pose[1]) * [1, 1, 0.5]
        angle = (turn.inv() * Rotation.from_matrix(pose[:3, :3])).magnitude()
        errors.append((math.degrees(angle), float(np.linalg.norm(shift)) / known.radius))
    return min(errors, key=lambda error: error[1])

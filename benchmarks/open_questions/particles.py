"""Do compose, fuse and merge agree with the same operations on particles, as the sample grows?"""

from collections.abc import Callable
from pathlib import Path

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.open_questions.cases import cluster
from benchmarks.tables import Target, print_table
from mopg_ros._common import Array
from mopg_ros.mixture import Mixture

SIZES = (100, 1_000, 10_000, 100_000)
DEGREES = (2, 10, 40)
_REFERENCE_SIZE = 200_000
_DIRECTIONS = 24
_DECILES = np.arange(1, 10) / 10
# Sampling alone leaves a gap of about 0.005 at the largest size, and more for weighted particles.
_AGREEMENT = 0.015

# Quaternions, translations, and weights unless they are equal.
Particles = tuple[Array, Array, Array | None]
# The mixture's answer, and what gives the answer of so many particles.
Case = tuple[Mixture, Callable[[int], Particles]]


class Events:
    """Half-spaces of poses, which cut a mixture at its deciles along random directions."""

    def __init__(self, mixture: Mixture, rng: np.random.Generator) -> None:
        self._back = Rotation.from_quat(np.array(mixture.reduce(1).tangent_points[0])).inv()
        points = self._coordinates(*mixture.sample(_REFERENCE_SIZE, rng))
        whitener = np.linalg.inv(np.linalg.cholesky(np.cov(points)))
        self._directions = rng.standard_normal((_DIRECTIONS, 6)) @ whitener
        self._cuts = np.quantile(self._directions @ points, _DECILES, axis=1).T

    def gap(self, quaternions: Array, translations: Array, weights: Array | None) -> float:
        """The most by which the particles and the mixture differ on an event's probability."""
        heights = self._directions @ self._coordinates(quaternions, translations)
        shares = [
            np.average(row < cuts[:, None], axis=1, weights=weights)
            for row, cuts in zip(heights, self._cuts, strict=True)
        ]
        return float(np.abs(shares - _DECILES).max())

    def _coordinates(self, quaternions: Array, translations: Array) -> Array:
        turns = (self._back * Rotation.from_quat(quaternions)).as_quat(canonical=True)
        return np.hstack([turns[:, :3], translations]).T


def compose(a: Mixture, b: Mixture, rng: np.random.Generator) -> Case:
    def particles(size: int) -> Particles:
        (first, start), (second, step) = a.sample(size, rng), b.sample(size, rng)
        turns = Rotation.from_quat(first)
        return (turns * Rotation.from_quat(second)).as_quat(), start + turns.apply(step), None

    return a.compose(b), particles


def compose_nearby(a: Mixture, b: Mixture, rng: np.random.Generator) -> Case:
    """Without b's mean translation, the lever that bends a's turns into an arc."""
    means = b.means - np.append(np.zeros(3), b.weights @ b.means[:, 3:])
    return compose(a, Mixture(b.weights, b.tangent_points, means, b.covariances), rng)


def fuse(a: Mixture, b: Mixture, rng: np.random.Generator) -> Case:
    def particles(size: int) -> Particles:
        poses = a.sample(size, rng)
        return *poses, b.pdf(*poses)

    return a.fuse(b), particles


def merge(a: Mixture, _: Mixture, rng: np.random.Generator) -> Case:
    """To merge particles is to fit one component to them."""

    def particles(size: int) -> Particles:
        return *Mixture.fit(*a.sample(size, rng), 1, rng=rng).sample(SIZES[-1], rng), None

    return a.reduce(1), particles


OPERATIONS = {
    "compose, 0.5 m lever": compose,
    "compose, no lever": compose_nearby,
    "fuse": fuse,
    "merge": merge,
}


def gaps(operation: Callable[..., Case], degrees: float, sizes: tuple[int, ...]) -> list[float]:
    rng = np.random.default_rng(0)
    centre = Rotation.random(None, rng)
    ours, particles = operation(*(cluster(rng, 3, degrees, centre, 0.5) for _ in "ab"), rng)
    events = Events(ours, rng)
    return [events.gap(*particles(size)) for size in sizes]


def run(picture: Path | None) -> list[Target]:
    results = {
        name: {degrees: gaps(operation, degrees, SIZES) for degrees in DEGREES}
        for name, operation in OPERATIONS.items()
    }
    print_table(
        ("largest gap in probability; particles:", *map(str, SIZES)),
        [(f"{name}, {d} deg", *row) for name, rows in results.items() for d, row in rows.items()],
    )
    if picture:
        _plot(results, picture)
    return [
        Target(f"{name} at {DEGREES[0]} deg, gap", rows[DEGREES[0]][-1], "<", _AGREEMENT)
        for name, rows in results.items()
    ]


def _plot(results: dict[str, dict[int, list[float]]], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10.5, 3.1), layout="constrained")
    panels = figure.subplots(1, len(results), sharey=True)
    for axes, (name, rows) in zip(panels, results.items(), strict=True):
        for degrees, row in rows.items():
            axes.loglog(SIZES, row, "o-", label=f"{degrees}° wide")
        axes.loglog(SIZES, 1.3 / np.sqrt(SIZES), "--", color="grey", label="slope of 1 / √n")
        axes.set(title=name, xlabel="particles")
    panels[0].set(ylabel="largest gap in probability")
    panels[-1].legend()
    figure.savefig(path, dpi=85)

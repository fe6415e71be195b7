"""Which reduction keeps the most for its time?"""

import inspect
import time
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.spatial.transform import Rotation

from benchmarks.open_questions.cases import cluster
from benchmarks.tables import Target, print_table
from examples import salt_box
from mopg_ros.mixture import Mixture, fit_l2, kl_divergence, lp_distance

_KEPT = 10
_SAMPLES = 10_000
_CRITERIA = ("runnalls", "symmetric_kl", "salmond", "isd")
_METHODS: dict[str, Callable[[Mixture], Mixture]] = {
    "drop": lambda m: m.drop(keep=_KEPT)[0],
    **{name: partial(Mixture.reduce, n=_KEPT, criterion=name) for name in _CRITERIA},
    "EM": lambda m: Mixture.fit(*m.sample(_SAMPLES, 0), _KEPT, rng=0, tolerance=1e-4),
    "fit_l2": lambda m: fit_l2(m, _KEPT, rng=0),
}


def _salt_box(rng: np.random.Generator) -> Mixture:
    return salt_box.experiment(rng.integers(2**31))["two fused"]


def _product(degrees: float, rng: np.random.Generator) -> Mixture:
    centre = Rotation.random(None, rng)
    return cluster(rng, 7, degrees, centre).fuse(cluster(rng, 7, degrees, centre))


def _modes(rng: np.random.Generator) -> Mixture:
    """Seven rival poses, each of its own width and with seven components."""
    modes = [cluster(rng, 7, rng.uniform(1, 10), Rotation.random(None, rng), 0.5) for _ in range(7)]
    parts = [
        (m.weights * rng.exponential(), m.tangent_points, m.means, m.covariances) for m in modes
    ]
    return Mixture(*map(np.concatenate, zip(*parts, strict=True)))


_KINDS = {
    "salt box": _salt_box,
    "peaked": partial(_product, 2),
    "wide": partial(_product, 25),
    "rival modes": _modes,
}


def run(trials: int) -> list[Target]:
    rng = np.random.default_rng(0)
    cases = [[make(rng) for _ in range(trials)] for make in _KINDS.values()]
    rows, moved, times = [], {}, {}
    for name, method in _METHODS.items():
        method(cluster(rng, _KEPT + 1, 2, Rotation.identity()))  # compiles and imports
        scores = np.array([[_score(method, case) for case in kind] for kind in cases])
        moved[name] = scores[..., 0].mean()
        kl, l2, times[name] = np.median(scores[..., 1:], axis=(0, 1))
        rows.append((name, *scores[..., 0].mean(axis=1), moved[name], kl, l2, times[name]))
    print(f"49 components to {_KEPT}: mean % of probability moved, then medians of all cases")
    print_table(("", *_KINDS, "all", "KL", "L2, % of norm", "ms"), rows)

    default = inspect.signature(Mixture.reduce).parameters["criterion"].default
    best = min(moved[name] for name in _CRITERIA)
    return [Target(f"default ({default}), loss over the least", moved[default] / best, "<=", 1.1)]


def _score(method: Callable[[Mixture], Mixture], original: Mixture) -> tuple[float, ...]:
    times: list[float] = []
    while len(times) < 5 and sum(times) < 0.05:
        start = time.thread_time()
        reduced = method(original)
        times.append(time.thread_time() - start)
    # The seed differs from the fits', so that they are scored on poses they have not seen.
    sampling = {"n_samples": _SAMPLES, "rng": 1}
    norm = np.sqrt(original.pdf(*original.sample(_SAMPLES, 1)).mean())
    return (
        50 * lp_distance(original, reduced, 1, **sampling).value,
        kl_divergence(original, reduced, **sampling).value,
        100 * lp_distance(original, reduced, 2, **sampling).value / norm,
        1000 * min(times),
    )

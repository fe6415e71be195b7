"""Fits the slopes of the appearance stage's likelihood, by maximum likelihood."""

from collections import Counter
from collections.abc import Sequence
from contextlib import AbstractContextManager
from typing import NamedTuple
from unittest.mock import patch

import numpy as np
from scipy.optimize import minimize
from scipy.special import expit, logsumexp, softmax

from benchmarks.accuracy.examples import Example, all_examples
from benchmarks.options import Options
from benchmarks.tables import Target
from mopg_ros.estimator.appearance import _tuning as tuning
from mopg_ros.estimator.appearance._likelihood import terms_of

# Degrees and radii within which a mode is right, and beyond which it is wrong.
_RIGHT, _WRONG = (12.0, 0.25), (25.0, 0.4)
# A set's images repeat each other, so a set with more right candidates counts as this many.
_MOST_PER_SET = 60
_SHRINKING, _ROUNDS, _MOST_MODES = 0.1, 2, 12

GUESSES = {
    "constant": -12,
    "area": 0.4,
    "matching": 0.8,
    "like": 5,
    "unlike": -2,
    "foreign": -3,
    "colour": 3,
    "coinciding": 3,
    "bounded": 3,
    "faint": 6,
    "on": 3.5,
    "snug": 2.5,
    "behind": -10,
    "deep": -1,
    "edge": 8,
    "ends": 2,
    "goes_on": -4,
    "creased": 3,
    "cropped": -5,
    "parted": 5.5,
    "leaks": -4,
    "shaded": 1,
    "sunk": -3,
    "through": -2,
    "afloat": -1,
    "lying": 1,
    "rough": -3,
    "evidence": 0.35,
    "likeness": 0.3,
    "proposed": 2,
    "score": 0.6,
}
"""Each slope is drawn towards its guess, and keeps its sign."""


class Table(NamedTuple):
    """For E candidates, with up to M modes and T terms."""

    terms: np.ndarray
    """(E, M, T)."""
    matches: np.ndarray
    """(E, M) log odds by the matches."""
    right: np.ndarray
    wrong: np.ndarray
    """(E, M); a mode that is neither is a near miss, or absent."""
    there: np.ndarray
    """(E,) whether keypoints have found the object, however it is turned."""
    weights: np.ndarray


def table_of(examples: Sequence[Example], names: Sequence[str]) -> Table:
    terms = np.zeros((len(examples), _MOST_MODES, len(names)))
    matches, errors = np.full(terms.shape[:2], -1e3), np.full((*terms.shape[:2], 2), np.nan)
    for k, example in enumerate(examples):
        own = [terms_of(cues, example.terms) for cues in example.modes]
        terms[k, : len(own)] = [[mode.get(name, 0.0) for name in names] for mode in own]
        matches[k, : len(own)] = example.by_matches
        errors[k, : len(own)] = example.errors
    right, wrong = (errors < _RIGHT).all(axis=2), (errors > _WRONG).any(axis=2)
    there = np.array(["evidence" in e.terms for e in examples]) & (errors[:, 0, 1] < _RIGHT[1])
    counts = Counter(e.dataset for e, own in zip(examples, right, strict=True) if own.any())
    shares = {name: min(_MOST_PER_SET / count, 1.0) ** 0.5 for name, count in counts.items()}
    weights = np.array([shares.get(example.dataset, 1.0) for example in examples])
    return Table(terms, matches, right, wrong, there, weights)


def fitted(examples: Sequence[Example], guesses: dict[str, float] | None = None) -> dict:
    """The constants of the appearance stage's `_tuning.py`, by their names."""
    guesses = guesses or GUESSES
    # One whose pixels were taken shows an earlier mistake, or nothing.
    examples = [example for example in examples if example.modes[0].claimed < 0.5]
    table, start = table_of(examples, list(guesses)), np.array([*guesses.values(), 1.5, 0.5])
    spread, values = np.abs(start), start
    bounds = [(0, None) if value > 0 else (None, 0) for value in start]
    for _ in range(_ROUNDS):
        best = mode_odds(table, values).argmax(axis=1)

        def shrunk(steps: np.ndarray, best: np.ndarray = best) -> tuple[float, np.ndarray]:
            loss, slopes = _loss(table, best, steps * spread)
            away = steps - start / spread
            return loss + _SHRINKING * away @ away, slopes * spread + 2 * _SHRINKING * away

        values = minimize(shrunk, values / spread, jac=True, bounds=bounds).x * spread
    *slopes, sharpness, trust = np.round(values, 2).tolist()
    named = dict(zip(guesses, slopes, strict=True))
    return {"SLOPES": named, "SHARPNESS": sharpness, "TRUST_IN_MATCHES": trust}


def fitted_without(dataset: str) -> AbstractContextManager:
    """Within it, the estimator's likelihood knows nothing of that set's images."""
    return patch.multiple(tuning, **fitted([e for e in all_examples() if e.dataset != dataset]))


def run(_: Options) -> list[Target]:
    """Print the constants from all the examples, which are those in use."""
    print(*(f"{name} = {value}" for name, value in fitted(all_examples()).items()), sep="\n")
    return []


def mode_odds(table: Table, values: np.ndarray) -> np.ndarray:
    """(E, M), given the slopes, the sharpness and the trust in matches."""
    odds = values[-2] * table.terms @ values[:-2] + values[-1] * table.matches
    return np.where(table.matches > -1e3, odds, -1e3)


def _loss(table: Table, best: np.ndarray, values: np.ndarray) -> tuple[float, np.ndarray]:
    """Of whether each best mode is there, and of which mode is right; and its gradient."""
    slopes, each = np.zeros(len(values)), np.arange(len(best))
    is_there = table.right[each, best] | table.there
    is_absent = table.wrong[each, best] & ~is_there & ~table.right.any(axis=1)
    signs, weights = 2.0 * is_there - 1, table.weights * (is_there | is_absent)
    margins = signs * (table.terms[each, best] @ values[:-2])
    loss = weights @ np.logaddexp(0, -margins)
    slopes[:-2] = -(weights * signs * expit(-margins)) @ table.terms[each, best]

    rivals = Table(*(part[table.right.any(axis=1) & table.wrong.any(axis=1)] for part in table))
    odds = mode_odds(rivals, values)
    among, right = (np.where(m, odds, -np.inf) for m in (rivals.right | rivals.wrong, rivals.right))
    loss += rivals.weights @ (logsumexp(among, axis=1) - logsumexp(right, axis=1))
    pulls = rivals.weights[:, None] * (softmax(among, axis=1) - softmax(right, axis=1))
    by_terms = np.einsum("em,emt->t", pulls, rivals.terms)
    slopes += [*(values[-2] * by_terms), by_terms @ values[:-2], np.sum(pulls * rivals.matches)]
    return float(loss), slopes

"""A run's records against stored ones, for a regression test."""

import json
import math
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from mopg_ros._common import InputError
from mopg_ros.geometry import quaternion
from mopg_ros.io.files import read_lines
from mopg_ros.io.records import ImageResult, largest_sigmas, record_of
from mopg_ros.values import REPORTED_EXISTENCE

Record = dict[str, Any]
_STAMP_TOLERANCE = 1e-6


@dataclass(frozen=True)
class Tolerance:
    """For poses and their standard deviations, and for probabilities."""

    metres: float
    radians: float
    probability: float


class Comparison:
    """Takes results as they come. Ids may differ; every other promise of a record is checked."""

    def __init__(self, path: Path, tolerance: Tolerance) -> None:
        self._path, self._tolerance = path, tolerance
        # Read once beforehand, so that a bad file is refused before the long run.
        self._stored_count = sum(1 for _ in _read(path))
        if not path.is_file():
            raise InputError(f"{path} is read twice, so it must be a file, not a pipe")
        self._stored = _read(path)
        self._count = self._differing = 0
        self._first = ""

    def add(self, result: ImageResult) -> None:
        self._count += 1
        if stored := next(self._stored, None):
            record = _essentials(record_of(result))
            if difference := next(self._differences(record, stored), None):
                self._differing += 1
                self._first = self._first or f"image {result.image}: {difference}"

    def verdict(self) -> str | None:
        """What differs, in one line; None if nothing does."""
        problems = []
        if self._count != self._stored_count:
            problems.append(f"there are {self._count} images, not {self._stored_count}")
        if self._differing:
            problems.append(f"{self._differing} of {self._count} differ, first {self._first}")
        return f"results differ from {self._path}: {'; '.join(problems)}" if problems else None

    def _differences(self, record: Record, stored: Record) -> Iterator[str]:
        if abs(record["stamp"] - stored["stamp"]) > _STAMP_TOLERANCE:
            yield f"its stamp is {record['stamp']}, not {stored['stamp']}"
        if record["frame"] != stored["frame"]:
            yield f"the frame is {record['frame']!r}, not {stored['frame']!r}"
        news, olds = record["objects"], stored["objects"]
        pairs = [(new, old) for new in news for old in olds if new["model"] == old["model"]]
        pairs.sort(key=lambda pair: math.dist(pair[0]["pose"][0], pair[1]["pose"][0]))
        paired: set[int] = set()
        for new, old in pairs:
            if (_reported(new) or _reported(old)) and not paired & {id(new), id(old)}:
                paired |= {id(new), id(old)}
                yield from (f"{new['model']!r} {change}" for change in self._changes(new, old))
        for objects, verb in ((olds, "is missing"), (news, "is new")):
            for found in objects:
                if _reported(found) and id(found) not in paired:
                    yield f"{found['model']!r} {verb}"

    def _changes(self, new: Record, old: Record) -> Iterator[str]:
        gaps = {
            "pose": _gap(new["pose"], old["pose"]),
            "uncertainty": np.abs(np.subtract(new["sigmas"], old["sigmas"])),
            "grasp": _gap(new["grasp"], old["grasp"]),
        }
        for name, (metres, radians) in gaps.items():
            if metres > self._tolerance.metres or radians > self._tolerance.radians:
                yield f"differs in {name} by {metres * 1e3:.2f} mm, {math.degrees(radians):.2f} deg"
        if new["feasible"] != old["feasible"]:
            yield f"is {'now' if new['feasible'] else 'no longer'} graspable"
        for name, value in new["probabilities"].items():
            if abs(value - old["probabilities"][name]) > self._tolerance.probability:
                yield f"has {name} {value:.3f}, not {old['probabilities'][name]:.3f}"


def _read(path: Path) -> Iterator[Record]:
    for number, line in enumerate(read_lines(path), 1):
        try:
            if line.strip():
                yield _essentials(json.loads(line))
        except (LookupError, TypeError, ValueError, OverflowError, RecursionError):
            raise InputError(f"{path}, line {number}: not a record as --jsonl writes") from None


def _essentials(record: Record) -> Record:
    """What is compared, checked for type and shape."""
    objects = []
    for found in record["objects"]:
        heaviest, grasp = found["components"][0], found["grasp"]
        if not isinstance(grasp["feasible"], bool):
            raise TypeError("not a flag")
        probabilities = {
            "existence": found["existence"],
            "a heaviest mode of weight": heaviest["weight"],
            "grasp probability": grasp["probability"],
        }
        objects.append(
            {
                "model": found["model"],
                "pose": _pose(heaviest),
                "sigmas": _finite(largest_sigmas(_finite(heaviest["covariance"], (6, 6))), (2,)),
                "grasp": _pose(grasp),
                "feasible": grasp["feasible"],
                "probabilities": {name: _finite(p, ()) for name, p in probabilities.items()},
            }
        )
    return {"stamp": _finite(record["stamp"], ()), "frame": record["frame"], "objects": objects}


def _finite(values: object, shape: tuple[int, ...]) -> Any:
    return np.asarray_chkfinite(np.asarray(values, float)).reshape(shape)[()]


def _pose(record: Record) -> tuple[Any, Any]:
    orientation = _finite(record["orientation_xyzw"], (4,))
    if not orientation.any():
        raise ValueError("not a rotation")
    return _finite(record["position"], (3,)), orientation / np.linalg.norm(orientation)


def _gap(a: tuple[Any, Any], b: tuple[Any, Any]) -> tuple[float, float]:
    if np.array_equal(a[1], b[1]):
        return math.dist(a[0], b[0]), 0.0  # Exactly, so that a tolerance of 0 can be met.
    turn = quaternion.to_rotation_vector(quaternion.multiply(quaternion.conjugate(a[1]), b[1]))
    return math.dist(a[0], b[0]), float(np.linalg.norm(turn))


def _reported(found: Record) -> bool:
    return bool(found["probabilities"]["existence"] >= REPORTED_EXISTENCE)

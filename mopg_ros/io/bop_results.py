"""Poses in the BOP challenge's CSV format, in millimetres: others' to read, and ours to write."""

import csv
import math
import re
import time
from collections import defaultdict
from collections.abc import Callable, Generator, Iterable, Iterator
from pathlib import Path
from typing import TypeVar

import numpy as np

from mopg_ros._common import Complain, InputError
from mopg_ros.geometry.transform_tree import pose_matrix
from mopg_ros.geometry.units import MILLIMETRE
from mopg_ros.io.files import atomic_write, read_text
from mopg_ros.io.messages.names import bop_name
from mopg_ros.io.records import ImageResult
from mopg_ros.values import Proposal

_COLUMNS = ("scene_id", "im_id", "obj_id", "score", "R", "t", "time")
# Metres from a camera within which no object can be.
_NEAREST = 0.02
_Parsed = TypeVar("_Parsed")


def scene_id_of(path: Path) -> int | None:
    """A BOP scene's folder is named after it."""
    name = path.resolve().name
    return int(name) if re.fullmatch("[0-9]{1,9}", name) else None


def read_proposals(path: Path, scene_id: int | None, report: Complain) -> dict[int, list[Proposal]]:
    """By image, highest score first. Without a `scene_id`, the file must be of one scene."""
    by_scene: dict[int, list[tuple[int, list[str]]]] = defaultdict(list)
    for number, row in _rows(path):
        try:
            by_scene[_whole(row[0])].append((number, row))
        except ValueError:
            report(f"dropped a proposal in {path}, line {number}: its scene_id is no whole number")
    if not by_scene:
        raise InputError(f"{path} holds no proposals as {','.join(_COLUMNS)}")
    if scene_id is None and len(by_scene) == 1:
        (scene_id,) = by_scene
    if scene_id not in by_scene:
        scenes = ", ".join(map(str, sorted(by_scene)[:10]))
        raise InputError(f"{path} is for scene {scenes}: name the scene's folder after its number")
    scored = []
    for number, row in by_scene[scene_id or 0]:
        try:
            scored.append(_proposal(row))
        except InputError as error:
            report(f"dropped a proposal in {path}, line {number}: {error}")
    if scored and max(np.linalg.norm(p.T_camera_model[:3, 3]) for _, p in scored) < _NEAREST:
        raise InputError(f"{path} has its positions in metres, it seems; t must be in millimetres")
    by_image = defaultdict(list)
    for image, proposal in sorted(scored, key=lambda row: -row[1].score):
        by_image[image].append(proposal)
    return dict(by_image)


def _rows(path: Path) -> Iterator[tuple[int, list[str]]]:
    """With their line numbers, and their cells in the usual order whatever the header's."""
    lines, wanted = read_text(path).splitlines(), [name.lower() for name in _COLUMNS[:6]]
    # A spreadsheet may name its separator in a first line, such as sep=;.
    delimiter, order = max(",;\t", key="".join(lines[:1]).count), list(range(6))
    try:
        for number, row in enumerate(csv.reader(lines, delimiter=delimiter), 1):
            if _COLUMNS[0] in (names := [cell.strip().lower() for cell in row]):
                order = [names.index(name) for name in wanted]
            elif any(names) and not names[0].startswith("sep="):
                yield number, [row[k] if k < len(row) else "" for k in order]
    except (ValueError, csv.Error):
        raise InputError(f"{path} is not a table of {','.join(_COLUMNS)}") from None


def _proposal(row: list[str]) -> tuple[int, Proposal]:
    cells = dict(zip(_COLUMNS, row, strict=False))

    def read(column: str, parse: Callable[[str], _Parsed]) -> _Parsed:
        try:
            return parse(cells[column])
        except ValueError:
            raise InputError(f"its {column} cannot be {cells[column]!r:.60}") from None

    pose = np.eye(4)
    pose[:3, :3] = read("R", lambda text: np.array(text.split(), float).reshape(3, 3))
    pose[:3, 3] = read("t", lambda text: np.array(text.split(), float).reshape(3)) * MILLIMETRE
    score = read("score", _finite) if cells["score"].strip() else Proposal.score
    return read("im_id", _whole), Proposal(bop_name(read("obj_id", _whole)), pose, score)


def _finite(text: str) -> float:
    if not math.isfinite(value := float(text.replace(",", "."))):
        raise ValueError(text)
    return value


def _whole(text: str) -> int:
    if not (value := _finite(text)).is_integer():
        raise ValueError(text)
    return int(value)


def written(
    results: Iterable[ImageResult], path: Path, scene_id: int | None, models: Iterable[str]
) -> Generator[ImageResult, None, None]:
    """Pass results on, and write each object's heaviest pose with its existence as the score."""
    ids = {}
    for name in models:
        if not (number := re.fullmatch("obj_([0-9]{1,9})", name)):
            raise InputError(f"--bop needs models named as {bop_name(5)}, and not {name!r}")
        ids[name] = int(number[1])
    with atomic_write(path) as file:
        file.write(",".join(_COLUMNS).encode() + b"\n")
        start = time.perf_counter()
        for result in results:
            seconds, camera = time.perf_counter() - start, result.T_fixed_camera
            for found in result.objects:
                turns, positions, _ = found.mixture.pose_covariances()
                pose = pose_matrix(positions[0], turns[0])
                pose = pose if camera is None else np.linalg.solve(camera, pose)
                parts = pose[:3, :3].ravel(), pose[:3, 3] / MILLIMETRE
                row = [scene_id or 0, result.image, ids[found.model], f"{found.existence:.6f}"]
                row += [" ".join(f"{value:.8g}" for value in part) for part in parts]
                file.write(f"{','.join(map(str, row))},{seconds:.4f}\n".encode())
            yield result
            start = time.perf_counter()

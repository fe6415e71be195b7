"""The file beside a model that says how it may be held. docs/picking.md describes it."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from mopg_ros._common import Array, InputError, inside_of
from mopg_ros.io._entries import as_entries, as_numbers, is_number
from mopg_ros.io.files import read_yaml
from mopg_ros.values import Handling, ObjectModel

MAX_REGIONS = 32
_KEYS, _MASSES = ("mass", "centre_of_mass", "keep_off", "free_side"), (1e-4, 1000.0)


def with_handling(model: ObjectModel, model_file: Path) -> ObjectModel:
    """With the content of NAME.handling.yaml beside NAME.npz, if there is one."""
    if not (path := model_file.with_suffix(".handling.yaml")).exists():
        return model
    document = read_yaml(path)
    with inside_of(str(path)):
        return replace(model, handling=_handling(document or {}, model))


def _handling(document: object, model: ObjectModel) -> Handling:
    values = as_entries(document, "key", _KEYS)
    mass, centre, side = values.get("mass"), values.get("centre_of_mass"), values.get("free_side")
    if not (mass is None or (is_number(mass) and _MASSES[0] <= mass <= _MASSES[1])):
        raise InputError(f"mass must be from {_MASSES[0]:g} to {_MASSES[1]:g} kg, not {mass!r:.80}")
    if centre is not None and not _meets(centre := as_numbers("centre_of_mass", centre, 3), model):
        raise InputError("centre_of_mass lies outside the model; is it in metres?")
    if side is not None and not np.any(side := as_numbers("free_side", side, 3)):
        raise InputError("free_side must be a direction, and not zero")
    regions = values.get("keep_off", [])
    if not isinstance(regions, list) or len(regions) > MAX_REGIONS:
        raise InputError(f"keep_off must be a list of at most {MAX_REGIONS} boxes")
    boxes = tuple(_box(region, model) for region in regions)
    return Handling(mass, centre, boxes, None if side is None else side / np.linalg.norm(side))


def _box(region: object, model: ObjectModel) -> Array:
    with inside_of("keep_off"):
        values = as_entries(region, "key", ("box", "position"))
        sizes, middle = (as_numbers(key, values.get(key), 3) for key in ("box", "position"))
        box = middle + np.outer([-0.5, 0.5], sizes)
        if sizes.min() <= 0 or sizes.max() > 10 * model.diameter or not _meets(box, model):
            raise InputError("each box needs positive sides in metres, and must meet the model")
    return np.asarray(box)


def _meets(corners: Array, model: ObjectModel) -> bool:
    """Whether a point, or a box (2, 3), overlaps the model's bounds."""
    low, high = np.atleast_2d(corners)[[0, -1]]
    return bool((low <= model.bounds[1]).all() and (high >= model.bounds[0]).all())

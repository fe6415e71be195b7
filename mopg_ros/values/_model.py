"""A known object: SIFT features from all round it, each with its pose on the object."""

import math
from dataclasses import dataclass, field
from itertools import zip_longest
from typing import Any

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.values._features import DESCRIPTOR_LENGTH
from mopg_ros.values._grasps import Grasp
from mopg_ros.values._handling import Handling
from mopg_ros.values._surface import Surface
from mopg_ros.values._symmetries import Symmetries

MIN_DIAMETER, MAX_DIAMETER = 0.005, 5.0
MAX_FEATURES = 1_000_000
_FARTHEST = 1e8
_NO_SYMMETRIES = Symmetries()
BOX_EDGES = np.array([(a, a | bit) for a in range(8) for bit in (1, 2, 4) if not a & bit])
"""(12, 2) the pairs of a model's `corners` that an edge joins."""

FEATURE_ARRAYS: dict[str, tuple[tuple[int, ...], type]] = {
    "descriptors": ((DESCRIPTOR_LENGTH,), np.uint8),
    "positions": ((3,), np.float64),
    "orientations": ((4,), np.float64),
    "sizes": ((), np.float64),
    "position_sigmas": ((), np.float64),
    "rotation_sigmas": ((), np.float64),
    "landmarks": ((), np.int64),
    "recurrences": ((), np.float64),
    "distinct": ((), np.bool_),
}


@dataclass(frozen=True, eq=False)
class ObjectModel:
    """N features in the object's frame, in metres and radians."""

    name: str
    bounds: Array
    """(2, 3) the lowest and highest corner of the bounding box."""
    descriptors: Array
    """(N, 128) plain SIFT descriptors."""
    positions: Array
    """(N, 3)."""
    orientations: Array
    """(N, 4) xyzw: z points at the camera that saw the feature, x along its keypoint's angle."""
    sizes: Array
    """(N,) the keypoint's diameter on the object."""
    position_sigmas: Array
    rotation_sigmas: Array
    landmarks: Array
    """(N,) features that show the same spot from different sides share a number below N."""
    recurrences: Array
    """(N,) the share of nearby views in which the feature was found again."""
    distinct: Array
    """(N,) false where the same print stands elsewhere on the object."""
    grasps: tuple[Grasp, ...] = ()
    """Empty for the default grasp at the centre of the bounding box."""
    symmetries: Symmetries = field(default_factory=Symmetries)
    scale_error: float = 0.0
    """The relative error of its size that its making left, beside `model_scale_error`."""
    surface: Surface | None = None
    handling: Handling | None = None

    def __post_init__(self) -> None:
        count = len(self.positions)
        check_name(self.name)
        if count > MAX_FEATURES or not (count or self.has_whole_surface):
            raise InputError(f"a model needs 1 to {MAX_FEATURES} features, not {count}")
        shapes = {name: ((count, *row), kind) for name, (row, kind) in FEATURE_ARRAYS.items()}
        for name, (shape, kind) in {"bounds": ((2, 3), np.float64), **shapes}.items():
            values = np.asarray(getattr(self, name))
            if values.shape != shape or not np.isfinite(values).all():
                raise InputError(f"a model's {name} must be finite and of shape {shape}")
            object.__setattr__(self, name, np.array(values, kind, order="C"))
        lengths = np.linalg.norm(self.orientations, axis=1, keepdims=True)
        if (self.sizes <= 0).any() or (np.abs(lengths - 1) > 1e-3).any() or self.diameter <= 0:
            raise InputError("a model needs positive sizes and unit quaternions")
        if ((self.landmarks < 0) | (self.landmarks >= count)).any():
            raise InputError("a model's landmarks must be numbered below its count of features")
        if not 0 <= self.scale_error < 1:
            raise InputError(f"a model's scale_error must be from 0 to 1, not {self.scale_error}")
        if max(np.abs(part).max(initial=0) for part in (self.bounds, self.points)) > _FARTHEST:
            raise InputError(f"a model must lie within {_FARTHEST:g} m of its origin")
        if self.surface and self.surface.spacing:
            self.surface.check_fit(self.centre, self.diameter)
        object.__setattr__(self, "orientations", self.orientations / lengths)

    def __len__(self) -> int:
        return len(self.positions)

    @property
    def centre(self) -> Array:
        return np.asarray(self.bounds.mean(axis=0))

    @property
    def diameter(self) -> float:
        """The diagonal of the bounding box."""
        return float(np.linalg.norm(self.bounds[1] - self.bounds[0]))

    @classmethod
    def plain(cls, name: str, bounds: Array, surface: Surface) -> "ObjectModel":
        """Without features, and so found by its shape."""
        arrays: Any = {key: np.zeros((0, *row)) for key, (row, _) in FEATURE_ARRAYS.items()}
        return cls(name, bounds, **arrays, surface=surface)

    @property
    def has_whole_surface(self) -> bool:
        return bool(self.surface and self.surface.spacing)

    @property
    def points(self) -> Array:
        """(S, 3) of its surface, or of its features if it has none."""
        return self.surface.points if self.surface else self.positions

    @property
    def own_symmetries(self) -> Symmetries:
        """Those that no image can tell apart."""
        return self.surface.symmetries if self.surface else _NO_SYMMETRIES

    def looks_like(self, other: "ObjectModel") -> bool:
        """Whether all that an image is compared with is the same. Their grasps may differ."""
        return self is other or all(
            np.array_equal(*pair) for pair in zip_longest(self._looks, other._looks)
        )

    @property
    def _looks(self) -> list[Any]:
        own = [self.bounds, self.scale_error, *(getattr(self, name) for name in FEATURE_ARRAYS)]
        if surface := self.surface:
            own += [surface.points, surface.normals, surface.colours, surface.spacing]
        return [*own, self.own_symmetries.discrete, self.own_symmetries.continuous]

    def scale_sigma(self, usual: float) -> float:
        return math.hypot(usual, self.scale_error)

    @property
    def corners(self) -> Array:
        """(8, 3) the bounding box; bit k of a corner's number picks its end of axis k."""
        ends = (np.arange(8)[:, None] >> np.arange(3)) & 1
        return np.asarray(self.bounds[ends, np.arange(3)])


def check_name(name: str, of: str = "model") -> None:
    if not name.strip() or not name.isprintable() or len(name) > 200:
        raise InputError(f"a {of}'s name must be 1 to 200 printable characters: {name!r}")


def check_diameter(diameter: float, advice: str) -> None:
    """Refuse an object whose size betrays a wrong unit."""
    if not MIN_DIAMETER <= diameter <= MAX_DIAMETER:
        raise InputError(
            f"the object would be {diameter:.3g} m across, outside "
            f"{MIN_DIAMETER} to {MAX_DIAMETER} m: {advice}"
        )

"""An object's surface, as oriented points with colour."""

from dataclasses import dataclass, field

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.values._symmetries import Symmetries

MAX_SURFACE_POINTS = 1_000_000
_FINEST = 1e-5


@dataclass(frozen=True, eq=False)
class Surface:
    points: Array
    """(S, 3) in the model's frame."""
    normals: Array
    """(S, 3) unit vectors that point outwards."""
    colours: Array
    """(S, 4) RGB, and a last byte that is 0 where the colour is not known."""
    spacing: float
    """Between the points of a whole surface; 0 if there are points only where the print is."""
    symmetries: Symmetries = field(default_factory=Symmetries)
    """The motions that leave a plain surface as it is."""

    def __post_init__(self) -> None:
        count = len(self.points)
        for name, width, kind in (
            ("points", 3, np.float32),
            ("normals", 3, np.float32),
            ("colours", 4, np.uint8),
        ):
            values = np.asarray(getattr(self, name))
            if values.shape != (count, width) or not np.isfinite(values).all():
                raise InputError(f"a surface's {name} must be finite and of shape {count, width}")
            object.__setattr__(self, name, np.array(values, kind, order="C"))
        if not (0 < count <= MAX_SURFACE_POINTS and 0 <= self.spacing < np.inf):
            raise InputError(f"a surface needs 1 to {MAX_SURFACE_POINTS} points, and a spacing")

    def check_fit(self, centre: Array, diameter: float) -> None:
        """Whether it can be the whole surface of an object there, and of that size."""
        # By columns, since NumPy is slow over rows as short as these.
        reach = max(np.abs(column - centre[k]).max() for k, column in enumerate(self.points.T))
        if reach > diameter or np.abs(self.normals).max() > 1.01:
            raise InputError("a surface must lie in its model's bounds, and have unit normals")
        if not _FINEST * diameter < self.spacing < diameter:
            raise InputError(f"a spacing of {self.spacing:.3g} m does not suit the model's size")

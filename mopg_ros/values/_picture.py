"""The pixels behind an image's features."""

from dataclasses import dataclass

import numpy as np

from mopg_ros._common import Array, InputError

MAX_PICTURE_PIXELS = 4_000_000


@dataclass(frozen=True, eq=False)
class Picture:
    """Both arrays span the same region of the image, each at a size of its own."""

    region: tuple[int, int, int, int]
    """x, y, width and height in the image's pixels."""
    colours: Array
    """(H, W, 3) RGB or (H, W) grey, uint8."""
    depth: Array | None = None
    """Metres along z; NaN, infinity or 0 where unknown."""

    def __post_init__(self) -> None:
        colours, depth = np.asarray(self.colours), self.depth
        if len(self.region) != 4 or min(self.region[2:]) < 1:
            raise InputError(f"a picture's region must be x, y, width and height: {self.region}")
        if colours.dtype != np.uint8 or colours.ndim < 2 or colours.shape[2:] not in ((), (3,)):
            raise InputError(
                f"a picture must be 8-bit grey or RGB, not {colours.dtype} {colours.shape}"
            )
        if depth is not None and np.ndim(depth) != 2:
            raise InputError(f"a picture's depth must have rows and columns, not {np.shape(depth)}")
        for part in (colours, depth):
            if part is not None and not 0 < len(part) * np.shape(part)[1] <= MAX_PICTURE_PIXELS:
                raise InputError(f"a picture needs 1 to {MAX_PICTURE_PIXELS} pixels")

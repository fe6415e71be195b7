"""Pixels of any depth as the eight bits that SIFT takes."""

import numpy as np
from PIL import Image

from mopg_ros._common import Array, InputError

MAX_PIXELS = 80_000_000
_BEHIND_TRANSPARENT = (128, 128, 128, 255)


def eight_bit(image: Image.Image, mode: str) -> Array:
    """The pixels in Pillow's mode "L" or "RGB"."""
    if is_deep(image):
        values = np.nan_to_num(np.asarray(image).astype(np.float32), posinf=0, neginf=0)
        # Sensors of 10 to 14 bits are saved in the low bits of 16.
        white = next((2**b - 1 for b in (1, 8, 10, 12, 14) if values.max() < 2**b), 65535)
        image = Image.fromarray(np.rint(values * (255 / white)).clip(0, 255).astype(np.uint8))
    elif image.mode in ("RGBA", "LA", "PA") or "transparency" in image.info:
        behind = Image.new("RGBA", image.size, _BEHIND_TRANSPARENT)
        image = Image.alpha_composite(behind, image.convert("RGBA"))
    return np.array(image if image.mode == mode else image.convert(mode))


def is_deep(image: Image.Image) -> bool:
    return image.mode[0] in "IF"


def check_pixel_count(width: int, height: int) -> None:
    if not 0 < width * height <= MAX_PIXELS:
        raise InputError(f"a {width}x{height} image is empty or over {MAX_PIXELS // 10**6} MP")

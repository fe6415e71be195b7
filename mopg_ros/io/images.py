"""Image files as people save them: turned by EXIF, 16-bit, or with an alpha channel."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError

from mopg_ros._common import Array, InputError
from mopg_ros.io.files import atomic_write

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".pgm", ".ppm")
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "PPM", "GIF", "TGA")
MAX_PIXELS = 80_000_000
_BEHIND_TRANSPARENT = (128, 128, 128, 255)


def read_gray(path: Path) -> Array:
    return eight_bit(_upright(path), "L")


def read_rgb(path: Path) -> Array:
    return eight_bit(_upright(path), "RGB")


def read_depth(path: Path) -> Array:
    """The numbers in a depth image, in the file's own unit."""
    image = _upright(path)
    if not _is_deep(image):
        raise InputError(f"{path} is no depth image: it needs one channel of 16 or 32 bits")
    return np.asarray(image).astype(np.float32)


def write_png(rgb: Array, path: Path) -> None:
    with atomic_write(path) as file:
        Image.fromarray(rgb).save(file, "PNG")


def check_image(path: Path) -> None:
    """Refuse a file that does not begin as an image."""
    with _opened(path):
        pass


def is_stored_sideways(path: Path) -> bool:
    """Whether reading swaps the file's rows and columns, as its EXIF tag asks."""
    with _opened(path) as image:
        return image.getexif().get(ExifTags.Base.Orientation) in (5, 6, 7, 8)


def decode_texture(image: Image.Image, mesh: Path) -> Array:
    """RGB as stored, since texture coordinates take no notice of EXIF."""
    with _decoding(f"a texture of {mesh}"):
        _load(image)
    return eight_bit(image, "RGB")


def _upright(path: Path) -> Image.Image:
    with _opened(path) as image:
        _load(image)
        ImageOps.exif_transpose(image, in_place=True)
        return image


@contextmanager
def _opened(path: Path) -> Iterator[Image.Image]:
    if path.suffix.lower() in (".heic", ".heif"):
        raise InputError(f"cannot read the image {path}: export HEIC photos as JPEG or PNG")
    # Given a path, Pillow maps a TIFF into memory, and scrambles one that is stored sideways.
    with _decoding(f"the image {path}"), path.open("rb") as file:
        yield Image.open(file, formats=_FORMATS)


def _load(image: Image.Image) -> None:
    if image.width * image.height > MAX_PIXELS:
        raise ValueError(f"it is over the limit of {MAX_PIXELS // 10**6} megapixels")
    image.load()


@contextmanager
def _decoding(subject: str) -> Iterator[None]:
    try:
        yield
    except UnidentifiedImageError:
        raise InputError(f"cannot read {subject}: it is damaged, or not an image") from None
    except (OSError, ValueError, SyntaxError, Image.DecompressionBombError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {subject}: {cause}") from None


def eight_bit(image: Image.Image, mode: str) -> Array:
    """The pixels in Pillow's mode "L" or "RGB"."""
    if _is_deep(image):
        values = np.nan_to_num(np.asarray(image).astype(np.float32), posinf=0, neginf=0)
        # Sensors of 10 to 14 bits are saved in the low bits of 16.
        white = next((2**b - 1 for b in (1, 8, 10, 12, 14) if values.max() < 2**b), 65535)
        image = Image.fromarray(np.rint(values * (255 / white)).clip(0, 255).astype(np.uint8))
    elif image.mode in ("RGBA", "LA", "PA") or "transparency" in image.info:
        behind = Image.new("RGBA", image.size, _BEHIND_TRANSPARENT)
        image = Image.alpha_composite(behind, image.convert("RGBA"))
    return np.array(image.convert(mode))


def _is_deep(image: Image.Image) -> bool:
    return image.mode[0] in "IF"

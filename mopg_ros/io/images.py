"""Image files as people save them: turned by EXIF, 16-bit, or with an alpha channel."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError
from PIL.PngImagePlugin import PngInfo

from mopg_ros._common import Array, InputError
from mopg_ros.io.files import atomic_write, cause_of
from mopg_ros.vision.pixels import MAX_PIXELS, eight_bit, is_deep

IMAGE_SUFFIXES = (".png", ".jpg", ".jpeg", ".tif", ".tiff", ".bmp", ".webp", ".pgm", ".ppm")
_FORMATS = ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "PPM", "GIF", "TGA")
_SIGNATURE = ("Software", "mopg")


def read_gray(path: Path) -> Array:
    with _upright(path) as image:
        return eight_bit(image, "L")


def read_rgb(path: Path) -> Array:
    with _upright(path) as image:
        return eight_bit(image, "RGB")


def read_depth(path: Path) -> Array:
    """The numbers in a depth image, in the file's own unit."""
    with _upright(path) as image:
        if is_deep(image):
            return np.asarray(image).astype(np.float32)
    raise InputError(f"{path} is no depth image: it needs one channel of 16 or 32 bits")


def write_png(rgb: Array, path: Path) -> None:
    """It replaces only a picture of its own, since tea.png may well be the texture of tea.obj."""
    if path.is_file() and not _is_ours(path):
        raise InputError(f"cannot write {path}: it would replace a file that mopg did not draw")
    notes = PngInfo()
    notes.add_text(*_SIGNATURE)
    with atomic_write(path) as file:
        Image.fromarray(rgb).save(file, "PNG", pnginfo=notes)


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


def _is_ours(path: Path) -> bool:
    with suppress(InputError), _opened(path) as image:
        return _SIGNATURE in image.info.items()
    return False


@contextmanager
def _upright(path: Path) -> Iterator[Image.Image]:
    with _opened(path) as image:
        _load(image)
        ImageOps.exif_transpose(image, in_place=True)
        yield image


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
    except (OSError, ValueError, Image.DecompressionBombError) as error:
        raise InputError(f"cannot read {subject}: {cause_of(error)}") from None
    except Exception as error:  # On a damaged tag, Pillow raises whatever it stumbles on.
        raise InputError(f"cannot read {subject}: it is damaged ({cause_of(error)})") from None

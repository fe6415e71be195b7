"""Image files as people save them: turned by EXIF, 16-bit, or with an alpha channel."""

import math
import re
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
from PIL import ExifTags, Image, ImageOps, UnidentifiedImageError
from PIL.PngImagePlugin import PngInfo

from mopg_ros._common import Array, InputError, extra
from mopg_ros.io.files import atomic_write, cause_of
from mopg_ros.vision.pixels import MAX_PIXELS, check_pixel_count, eight_bit, is_deep

IMAGE_SUFFIXES = (
    ".png",
    ".jpg",
    ".jpeg",
    ".tif",
    ".tiff",
    ".bmp",
    ".webp",
    ".pgm",
    ".ppm",
    ".heic",
    ".heif",
)
_HEIC_SUFFIXES = IMAGE_SUFFIXES[-2:]
_FILM_DIAGONAL = math.hypot(36, 24)
_LONGEST_MAIN_LENS = 30
_MILLIMETRES_PER_EXIF_UNIT = {2: 25.4, 3: 10.0, 4: 1.0}
_FORMATS: tuple[str, ...] = ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "PPM", "GIF", "TGA")
_SIGNATURE = ("Software", "mopg")


def read_gray(path: Path) -> Array:
    with _upright(path) as image:
        return eight_bit(image, "L")


def read_rgb(path: Path) -> Array:
    with _upright(path) as image:
        return eight_bit(image, "RGB")


def read_mask(path: Path) -> Array:
    """True where it is bright; or, in a cut-out, where it is opaque."""
    with _upright(path) as image:
        alpha = np.asarray(image.convert("RGBA"))[..., 3] if image.has_transparency_data else None
        levels = (
            alpha if alpha is not None and alpha.min() < 128 else np.asarray(image.convert("F"))
        )
    return np.asarray(levels > levels.max() / 2)


def read_picture(path: Path) -> tuple[Array, Array | None]:
    """In grey, and in RGB if it has colour."""
    with _upright(path) as image:
        colour = Image.getmodebase(image.mode) != "L"
        return eight_bit(image, "L"), eight_bit(image, "RGB") if colour else None


def exif_focal_length(path: Path) -> float | None:
    """As a share of the image's diagonal, which neither turning nor shrinking changes."""
    with _opened(path) as image, suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        tags, names = image.getexif().get_ifd(ExifTags.IFD.Exif), ExifTags.Base
        share = float(tags.get(names.FocalLengthIn35mmFilm, 0)) / _FILM_DIAGONAL
        if not share:
            unit = _MILLIMETRES_PER_EXIF_UNIT[tags.get(names.FocalPlaneResolutionUnit, 2)]
            size = (
                tags.get(names.ExifImageWidth, image.width),
                tags.get(names.ExifImageHeight, image.height),
            )
            sensor = math.hypot(*size) * unit / float(tags[names.FocalPlaneXResolution])
            share = float(tags[names.FocalLength]) / sensor
        zoom = exif_zoom(path)
        return share * (zoom.ratio if zoom.left_out else 1) if 0.1 < share < 30 else None
    return None


class Zoom(NamedTuple):
    ratio: float = 1.0
    left_out: bool = False
    """Of the focal length that EXIF gives."""
    unclear: bool = False


def exif_zoom(path: Path) -> Zoom:
    """A photo's digital zoom. Apple counts it in the focal length, and many others do not; so one
    that is still a phone's main lens is taken to leave it out."""
    with _opened(path) as image, suppress(KeyError, TypeError, ValueError, ZeroDivisionError):
        exif, names = image.getexif(), ExifTags.Base
        tags = exif.get_ifd(ExifTags.IFD.Exif)
        if 1.02 < (ratio := float(tags[names.DigitalZoomRatio])) < 100:
            film = float(tags.get(names.FocalLengthIn35mmFilm, 0))
            if film and str(exif.get(names.Make, "")).startswith("Apple"):
                return Zoom(ratio)
            return Zoom(ratio, film <= _LONGEST_MAIN_LENS, unclear=True)
    return Zoom()


def exif_device(path: Path) -> str:
    """The camera's make and model, and its lens's setting; empty unless EXIF has all of them."""
    with _opened(path) as image:
        tags = [image.getexif().get(tag) for tag in (ExifTags.Base.Make, ExifTags.Base.Model)]
    if not (all(tags) and (share := exif_focal_length(path))):
        return ""
    return " ".join([*(str(tag).strip("\0 ") for tag in tags), f"{share * _FILM_DIAGONAL:.1f} mm"])


def exif_turns(path: Path) -> int:
    """The quarter turns clockwise that set its stored pixels upright."""
    with _opened(path) as image:
        return {6: 1, 3: 2, 8: 3}.get(image.getexif().get(ExifTags.Base.Orientation, 1), 0)


def exif_time(path: Path) -> float | None:
    """When it was taken, in seconds of the camera's local time."""
    with _opened(path) as image, suppress(KeyError, TypeError, ValueError):
        tags, names = image.getexif().get_ifd(ExifTags.IFD.Exif), ExifTags.Base
        taken = datetime.strptime(f"{tags[names.DateTimeOriginal]}Z", "%Y:%m:%d %H:%M:%S%z")
        return taken.timestamp() + float(f"0.{tags.get(names.SubsecTimeOriginal, 0)}")
    return None


def images_in(folder: Path) -> list[Path]:
    """In natural order, where 2 comes before 10."""

    def order(file: Path) -> list[tuple[int, str]]:
        parts = re.split("([0-9]+)", file.name.casefold())
        return [(int(part), "") if k % 2 else (0, part) for k, part in enumerate(parts)]

    # Names with a leading dot are the resource forks that macOS leaves on shared drives.
    files = [f for f in folder.iterdir() if f.suffix.lower() in IMAGE_SUFFIXES and f.name[0] != "."]
    return sorted(sorted(files), key=order)


def read_depth(path: Path) -> Array:
    """The numbers in a depth image, in the file's own unit."""
    if path.suffix.lower() == ".npy":
        return _read_array(path)
    with _upright(path) as image:
        if is_deep(image):
            return np.asarray(image).astype(np.float32)
    raise InputError(f"{path} is no depth image: it needs one channel of 16 or 32 bits")


def _read_array(path: Path) -> Array:
    try:
        numbers = np.lib.format.open_memmap(path, "r").squeeze()
        rows, columns = numbers.shape
        check_pixel_count(columns, rows)
        return np.nan_to_num(np.array(numbers, np.float32), posinf=0, neginf=0)
    except (OSError, ValueError, TypeError, EOFError) as error:
        raise InputError(f"{path} is no array of depths in rows ({cause_of(error)})") from None


def write_png(rgb: Array, path: Path) -> None:
    check_replaceable(path)
    notes = PngInfo()
    notes.add_text(*_SIGNATURE)
    with atomic_write(path) as file:
        Image.fromarray(rgb).save(file, "PNG", pnginfo=notes)


def check_replaceable(path: Path) -> None:
    """We replace only a picture of our own, since tea.png may well be the texture of tea.obj."""
    if path.is_file() and not _is_ours(path):
        raise InputError(f"cannot write {path}: it would replace a file that mopg did not draw")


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
    formats = _FORMATS
    if path.suffix.lower() in _HEIC_SUFFIXES:
        extra("pillow_heif", "photos", f"the HEIC photo {path}").register_heif_opener()
        formats = (*formats, "HEIF")
    # Given a path, Pillow maps a TIFF into memory, and scrambles one that is stored sideways.
    with _decoding(f"the image {path}"), path.open("rb") as file:
        yield Image.open(file, formats=formats)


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

"""Depth in a CompressedImage, as image_transport's plugins write it: PNG, or Wilson's RVL."""

import io
import struct

import numpy as np
import PIL.Image

from mopg_ros._common import Array, InputError
from mopg_ros._jit import kernel
from mopg_ros.io.messages.fields import Message
from mopg_ros.vision.pixels import check_pixel_count, is_deep

_PNG = b"\x89PNG"
# The compressedDepth plugin's header: a format, and two numbers that quantise inverse depth.
_HEADER = struct.Struct("<iff")


def decompress_depth(message: Message) -> Array:
    """uint16 as it was before compression, or float32 metres; 0 where unknown."""
    data, damaged = bytes(message.data), InputError(f"the depth ({message.format!r}) is damaged")
    if "compressedDepth" not in message.format or data.startswith(_PNG):
        return _sixteen_bits(data, damaged)
    if len(data) < _HEADER.size + 8:
        raise damaged
    (_, scale, offset), body = _HEADER.unpack_from(data), data[_HEADER.size :]
    values = _sixteen_bits(body, damaged) if body.startswith(_PNG) else _from_rvl(body, damaged)
    if not message.format.startswith("32FC1"):
        return values
    with np.errstate(all="ignore"):
        return np.where(values > 0, scale / (values - np.float64(offset)), 0).astype(np.float32)


def _sixteen_bits(data: bytes, damaged: InputError) -> Array:
    try:
        with PIL.Image.open(io.BytesIO(data), formats=("PNG", "TIFF")) as image:
            check_pixel_count(image.width, image.height)
            if not is_deep(image):
                raise InputError("compressed depth must be PNG or RVL, with 16 bits")
            return np.asarray(image).astype(np.float32 if image.mode == "F" else np.uint16)
    except InputError:
        raise
    except Exception:  # On a damaged tag, Pillow raises whatever it stumbles on.
        raise damaged from None


def _from_rvl(body: bytes, damaged: InputError) -> Array:
    width, height = struct.unpack_from("<II", body)
    check_pixel_count(width, height)
    words = np.frombuffer(body, "<u4", (len(body) - 8) // 4, 8).astype(np.int64)
    pixels = np.zeros(width * height, np.uint16)
    if not _fill_from_rvl(words, pixels):
        raise damaged
    return pixels.reshape(height, width)


@kernel
def _fill_from_rvl(words: Array, pixels: Array) -> bool:
    """Numbers come three bits to a nibble, whose top bit says that more follow. They are a count
    of zeros, a count of other pixels, and then each one's zigzag step from the one before."""
    number = shift = place = value = to_come = 0
    counting_zeros = True
    for index in range(8 * len(words)):
        nibble = words[index // 8] >> 28 - 4 * (index % 8) & 15
        number, shift = number | (nibble & 7) << shift, shift + 3
        if shift > 33:
            return False
        if nibble & 8:
            continue
        if to_come:
            value += -(number + 1) // 2 if number % 2 else number // 2
            pixels[place], place, to_come = value & 0xFFFF, place + 1, to_come - 1
        elif place + number > len(pixels):
            return False
        else:
            place, to_come = (place + number, 0) if counting_zeros else (place, number)
            counting_zeros = not counting_zeros
        if place == len(pixels):
            return True
        number = shift = 0
    return False

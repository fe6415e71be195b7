"""sensor_msgs/Image and CompressedImage to and from arrays."""

import io
import re
from typing import Any

import cv2
import numpy as np
import PIL.Image

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.units import MILLIMETRE
from mopg_ros.io.messages._compressed_depth import decompress_depth
from mopg_ros.io.messages.fields import Fields, Message
from mopg_ros.vision.pixels import check_pixel_count, eight_bit

# ROS names a Bayer pattern by its first row and column, OpenCV by its second.
_BAYER = {
    "rggb": cv2.COLOR_BayerBG2GRAY,
    "bggr": cv2.COLOR_BayerRG2GRAY,
    "gbrg": cv2.COLOR_BayerGR2GRAY,
    "grbg": cv2.COLOR_BayerGB2GRAY,
}
_CHANNELS_AND_CONVERSION = {
    "mono": (1, None),
    "rgb": (3, cv2.COLOR_RGB2GRAY),
    "bgr": (3, cv2.COLOR_BGR2GRAY),
    "rgba": (4, cv2.COLOR_RGBA2GRAY),
    "bgra": (4, cv2.COLOR_BGRA2GRAY),
    **{f"bayer_{pattern}": (1, conversion) for pattern, conversion in _BAYER.items()},
}
# Each encoding's type, its channels, and OpenCV's conversion to grey.
_ENCODINGS: dict[str, tuple[str, int, int | None]] = {
    **{
        f"{name}{8 * size}": (f"u{size}", *layout)
        for name, layout in _CHANNELS_AND_CONVERSION.items()
        for size in (1, 2)
    },
    **{
        f"{8 * size}UC{_CHANNELS_AND_CONVERSION[name][0]}": (
            f"u{size}",
            *_CHANNELS_AND_CONVERSION[name],
        )
        for name in ("mono", "bgr", "bgra")
        for size in (1, 2)
    },
    **dict.fromkeys(("yuv422", "uyvy"), ("u1", 2, cv2.COLOR_YUV2GRAY_UYVY)),
    **dict.fromkeys(("yuv422_yuy2", "yuyv"), ("u1", 2, cv2.COLOR_YUV2GRAY_YUY2)),
}
# The first plane of these is the grey image.
_PLANAR = ("nv12", "nv21", "nv24")
_DEPTH_TYPES_AND_UNITS = {
    "16UC1": ("u2", MILLIMETRE),
    "mono16": ("u2", MILLIMETRE),
    "32FC1": ("f4", 1.0),
}


def decode_gray(message: Message) -> Array:
    """The 8-bit grey pixels of an Image or a CompressedImage."""
    if hasattr(message, "format"):
        pixels, conversion = _decompress(message)
    elif message.encoding in _PLANAR:
        pixels, conversion = _unpack(message, "u1", 1, planar=True), None
    elif message.encoding in _ENCODINGS:
        kind, channels, conversion = _ENCODINGS[message.encoding]
        pixels = _unpack(message, kind, channels)
    else:
        raise InputError(
            f"the image encoding {message.encoding!r} is not mono, RGB, BGR, Bayer or YUV"
        )
    try:
        gray = pixels if conversion is None else cv2.cvtColor(pixels, conversion)
    except cv2.error:
        raise InputError(f"an image of shape {pixels.shape} does not fit its encoding") from None
    return gray if gray.dtype == np.uint8 else eight_bit(PIL.Image.fromarray(gray), "L")


def decode_depth(message: Message, unit: float = 0.0) -> Array:
    """Metres along z of an Image or a CompressedImage, with NaN where unknown.

    `unit` is the metres for each unit of the pixels; 0 takes the usual one for their encoding.
    """
    if hasattr(message, "format"):
        values = decompress_depth(message)
        usual = MILLIMETRE if values.dtype == np.uint16 else 1.0
    elif message.encoding in _DEPTH_TYPES_AND_UNITS:
        kind, usual = _DEPTH_TYPES_AND_UNITS[message.encoding]
        values = _unpack(message, kind, 1)
    else:
        raise InputError(
            f"the depth encoding {message.encoding!r} is not 16UC1 (millimetres) or 32FC1 (metres)"
        )
    known = np.isfinite(values) & (values > 0)
    return np.where(known, values, np.float32("nan")) * np.float32(unit or usual)


def image_fields(pixels: Array, encoding: str, header: Fields) -> Fields:
    """A sensor_msgs/Image of pixels that are already in that encoding."""
    rows = np.ascontiguousarray(pixels, pixels.dtype.newbyteorder("<")).reshape(len(pixels), -1)
    return {
        "header": header,
        "height": pixels.shape[0],
        "width": pixels.shape[1],
        "encoding": encoding,
        "step": rows[0].nbytes,
        "data": rows.view(np.uint8),
    }


def _unpack(message: Message, kind: str, channels: int, planar: bool = False) -> Array:
    width, height, step = int(message.width), int(message.height), int(message.step)
    check_pixel_count(width, height)
    stored: np.dtype[Any] = np.dtype((">" if message.is_bigendian else "<") + kind)
    row = width * channels * stored.itemsize
    data = np.frombuffer(message.data, np.uint8)
    data = data[: step * height] if planar else data
    if step < row or len(data) != step * height:
        raise InputError(
            f"a {width}x{height} {message.encoding} image cannot have "
            f"{len(data)} bytes in rows of {step}"
        )
    rows = np.ascontiguousarray(data.reshape(height, step)[:, :row]).view(stored)
    shape = (height, width) if channels == 1 else (height, width, channels)
    return rows.astype(kind, copy=False).reshape(shape)


def _decompress(message: Message) -> tuple[Array, int | None]:
    try:
        with PIL.Image.open(io.BytesIO(message.data), formats=("JPEG", "PNG", "TIFF")) as image:
            check_pixel_count(image.width, image.height)
            # The calibration is of the stored pixels, so an EXIF orientation is not applied.
            image.draft("L", image.size)
            gray = eight_bit(image, "L")
    except InputError:
        raise
    except Exception:  # On a damaged tag, Pillow raises whatever it stumbles on.
        raise InputError(
            f"the compressed image ({message.format!r}) is damaged, or not JPEG, PNG or TIFF"
        ) from None
    bayer = re.match(r"bayer_([a-z]{4})", message.format)
    return gray, _BAYER.get(bayer[1]) if bayer else None

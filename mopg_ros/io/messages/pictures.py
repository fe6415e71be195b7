"""mopg_ros/Picture to and from the estimator's type."""

import math
import re

import cv2
import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros.geometry.units import MILLIMETRE
from mopg_ros.io.messages.fields import Fields, Message
from mopg_ros.io.messages.images import decode_depth, decode_pixels
from mopg_ros.values import Picture

_JPEG_QUALITY, _GREY_STRIDE = 93, 7
# Millimetres: the finest step in which depth is sent.
_FINEST_STEP, _LEVELS, _DEPTH_STRIDE = 0.1, 2**16 - 1, 3


def picture_topic(features_topic: str) -> str:
    return f"{features_topic}/picture"


def read_picture_message(message: Message) -> Picture | None:
    x, y, width, height = np.asarray(message.region).tolist()
    if not width:
        return None
    colours = decode_pixels(message.colours)
    if colours.ndim == 3 and not np.diff(colours[::_GREY_STRIDE, ::_GREY_STRIDE]).any():
        colours = colours[..., 0]
    depth = None
    if len(message.depth.data):
        depth = decode_depth(message.depth, _unit_in(message.depth.format))
    return Picture((x, y, width, height), colours, depth)


def picture_fields(picture: Picture | None, header: Fields) -> Fields:
    if picture is None:
        return {"header": header}
    colours = picture.colours
    bgr = cv2.cvtColor(colours, cv2.COLOR_RGB2BGR) if colours.ndim == 3 else colours
    jpeg = _compressed(bgr, "jpeg", cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY)
    fields = {"header": header, "region": picture.region, "colours": jpeg}
    if picture.depth is not None:
        fields["depth"] = _depth_fields(picture.depth / MILLIMETRE)
    return fields


def _depth_fields(millimetres: Array) -> Fields:
    """In whole millimetres if the sensor gives those; else as finely as 16 bits reach."""
    known = np.where((millimetres > 0) & (millimetres < _LEVELS + 0.5), millimetres, 0)
    some, step = known[::_DEPTH_STRIDE, ::_DEPTH_STRIDE], 1.0
    if abs(some - np.rint(some)).max() > _FINEST_STEP / 4:
        step = min(math.ceil(known.max() / _LEVELS / _FINEST_STEP) * _FINEST_STEP, 1.0)
    fields = _compressed(np.rint(known / step).astype(np.uint16), "png")
    return fields if step == 1 else fields | {"format": f"png; step {step:.1f} mm"}


def _unit_in(format_name: str) -> float:
    """Metres for each level, by a depth's format; 0 if that names none."""
    if "step" not in format_name:
        return 0.0
    named = re.fullmatch(r"png; step (\d{1,3}(?:\.\d{1,6})?) mm", format_name)
    if not named or not float(named[1]):
        raise InputError(f"the depth's format {format_name!r:.80} is not like 'png; step 0.1 mm'")
    return float(named[1]) * MILLIMETRE


def _compressed(pixels: Array, kind: str, *options: int) -> Fields:
    return {"format": kind, "data": cv2.imencode(f".{kind}", pixels, options)[1]}

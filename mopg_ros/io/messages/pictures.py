"""mopg_ros/Picture to and from the estimator's type."""

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.geometry.units import MILLIMETRE
from mopg_ros.io.messages.fields import Fields, Message
from mopg_ros.io.messages.images import decode_depth, decode_pixels
from mopg_ros.values import Picture

_JPEG_QUALITY, _GREY_STRIDE = 93, 7


def picture_topic(features_topic: str) -> str:
    return f"{features_topic}/picture"


def read_picture_message(message: Message) -> Picture | None:
    x, y, width, height = np.asarray(message.region).tolist()
    if not width:
        return None
    colours = decode_pixels(message.colours)
    if colours.ndim == 3 and not np.diff(colours[::_GREY_STRIDE, ::_GREY_STRIDE]).any():
        colours = colours[..., 0]
    depth = decode_depth(message.depth) if len(message.depth.data) else None
    return Picture((x, y, width, height), colours, depth)


def picture_fields(picture: Picture | None, header: Fields) -> Fields:
    if picture is None:
        return {"header": header}
    colours = picture.colours
    bgr = cv2.cvtColor(colours, cv2.COLOR_RGB2BGR) if colours.ndim == 3 else colours
    jpeg = _compressed(bgr, "jpeg", cv2.IMWRITE_JPEG_QUALITY, _JPEG_QUALITY)
    fields = {"header": header, "region": picture.region, "colours": jpeg}
    if picture.depth is not None:
        steps = np.rint(picture.depth / MILLIMETRE)
        steps = np.where((steps > 0) & (steps < 2**16), steps, 0)
        fields["depth"] = _compressed(steps.astype(np.uint16), "png")
    return fields


def _compressed(pixels: Array, kind: str, *options: int) -> Fields:
    return {"format": kind, "data": cv2.imencode(f".{kind}", pixels, options)[1]}

"""The topics and formats of image_transport's plugins."""

import re
import struct
import sys
import zlib
from types import SimpleNamespace

from mopg_ros._common import InputError
from mopg_ros.io.messages.fields import Message
from mopg_ros.vision.pixels import check_pixel_count

if sys.version_info >= (3, 14):
    from compression import zstd
else:
    from backports import zstd

__all__ = ["ZSTD_MAGIC", "encoding_of", "raw_topic", "unpacked", "video_codec", "zstd"]

ZSTD_MAGIC = b"\x28\xb5\x2f\xfd"
VIDEO_TRANSPORTS = ("theora", "ffmpeg", "foxglove")
_TWIN = re.compile(f"/(compressed|compressedDepth|zstd|{'|'.join(VIDEO_TRANSPORTS)})$")
# Height, width, whether it is big-endian, step, and the length of the encoding that follows.
_ZSTD_HEADER = struct.Struct("<IIBII")
_CODECS = {
    "h264": "h264",
    "avc": "h264",
    "libx264": "h264",
    "libx264rgb": "h264",
    "libopenh264": "h264",
    "h265": "hevc",
    "libx265": "hevc",
    "hevc": "hevc",
    "vp9": "vp9",
    "av1": "av1",
    "libaom": "av1",
    "libsvtav1": "av1",
}
_MOST_BYTES_A_PIXEL = 16


def raw_topic(topic: str) -> str:
    """The topic of which this one is a compressed twin, or else itself."""
    return _TWIN.sub("", topic)


def video_codec(message: Message) -> str:
    """FFmpeg's name for the codec of a CompressedImage that is part of a video; else empty."""
    words = re.findall("[a-z0-9]+", getattr(message, "format", "").lower().replace(".", ""))
    return next((_CODECS[word] for word in words if word in _CODECS), "")


def encoding_of(message: Message) -> str:
    """An Image's encoding, or a CompressedImage's format, which starts with that."""
    if getattr(message, "format", "") == "zstd":
        message = _zstd_header(bytes(message.data[:256]))[0]
    return str(getattr(message, "encoding", "") or getattr(message, "format", ""))


def unpacked(message: Message) -> Message:
    """An image of the zstd transport as the Image that it was; any other message as it is."""
    if getattr(message, "format", "") != "zstd":
        return message
    image, body = _zstd_header(bytes(message.data))
    check_pixel_count(image.width, image.height)
    size = min(image.step, _MOST_BYTES_A_PIXEL * image.width) * image.height * 3 + 1
    try:
        # Despite its name, the plugin has so far written gzip.
        is_zstd = body.startswith(ZSTD_MAGIC)
        image.data = (zstd.ZstdDecompressor() if is_zstd else zlib.decompressobj(47)).decompress(
            body, size
        )
    except (zlib.error, zstd.ZstdError):
        raise InputError("the compressed image ('zstd') is damaged") from None
    return image


def _zstd_header(data: bytes) -> tuple[Message, bytes]:
    """An Image without its data, and the rest of the bytes."""
    height, width, big, step, length = _ZSTD_HEADER.unpack_from(
        data.ljust(_ZSTD_HEADER.size, b"\0")
    )
    name, body = data[_ZSTD_HEADER.size :][: min(length, 64)], data[_ZSTD_HEADER.size + length :]
    sizes = {"height": height, "width": width, "step": step, "is_bigendian": big}
    return SimpleNamespace(encoding=name.decode("ascii", "replace"), **sizes), body

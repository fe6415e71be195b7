"""Topics that carry a video, one packet to a message, as plain images."""

from collections.abc import Collection, Iterable, Iterator
from contextlib import suppress
from typing import Any

from mopg_ros._common import Complain, InputError, remember
from mopg_ros.io.bags.reader import RecordedMessage
from mopg_ros.io.messages.cdr import encode
from mopg_ros.io.messages.fields import IMAGE
from mopg_ros.io.messages.images import image_fields
from mopg_ros.io.messages.transports import video_codec
from mopg_ros.vision.pixels import MAX_PIXELS

_MOST_WAITING = 64


def with_videos_decoded(
    entries: Iterable[RecordedMessage], topics: Collection[str], report: Complain
) -> Iterator[RecordedMessage]:
    """The same stream, with an Image for each frame of those topics as soon as it is complete."""
    decoders: dict[str, _Decoder] = {}
    for entry in entries:
        if entry.topic not in topics:
            yield entry
            continue
        try:
            codec = video_codec(entry.message)
        except InputError:
            yield entry
            continue
        if entry.topic not in decoders:
            decoders[entry.topic] = _Decoder(entry.topic, codec, report)
        yield from decoders[entry.topic].decode(entry)
    for decoder in decoders.values():
        yield from decoder.decode(None)


class _Decoder:
    def __init__(self, topic: str, codec: str, report: Complain) -> None:
        import av

        self._av: Any = av
        self._topic, self._report, self._count, self._shown = topic, report, 0, -1
        self._context = self._av.CodecContext.create(codec, "r")
        self._context.options = {"max_pixels": str(MAX_PIXELS)}
        self._waiting: dict[int, RecordedMessage] = {}

    def decode(self, entry: RecordedMessage | None) -> Iterator[RecordedMessage]:
        """None ends the video."""
        packet, frames = None, []
        if entry is not None:
            packet = self._av.Packet(bytes(entry.message.data) or b"\0")
            packet.pts, self._count = self._count, self._count + 1
            remember(self._waiting, packet.pts, entry, _MOST_WAITING)
        with suppress(self._av.error.FFmpegError):
            frames = self._context.decode(packet)
        for frame in frames:
            if source := self._waiting.pop(frame.pts, None):
                self._shown += 1
                fields = image_fields(
                    frame.to_ndarray(format="rgb24"), "rgb8", source.message.header
                )
                yield RecordedMessage(source.topic, IMAGE, source.time, encode(IMAGE, fields))
        if entry is None and (lost := self._count - self._shown - 1):
            self._report(
                f"{lost} messages on {self._topic} are damaged, or come before a key frame"
            )

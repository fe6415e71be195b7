"""Video files, a frame at a time."""

import itertools
import math
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from fractions import Fraction
from pathlib import Path
from typing import Any, BinaryIO

import numpy as np
from PIL import Image, ImageOps

from mopg_ros._common import Array, Complain, InputError
from mopg_ros.io.files import atomic_write, cause_of
from mopg_ros.vision.pixels import check_pixel_count

VIDEO_SUFFIXES = (".mp4", ".mov", ".m4v", ".avi", ".mkv", ".webm", ".mpg", ".mpeg", ".3gp")
MAX_FRAMES = 1_000_000
USUAL_RATE = 30.0
_LEAST_SHARE_READ = 0.9


class Video:
    """Frames come upright, as a player shows them."""

    def __init__(self, path: Path, report: Complain) -> None:
        self.path, self._report = path, report
        with self._stream() as stream:
            rate = float(stream.average_rate or 0)
            self.rate = rate if 0.01 < rate < 1000 else USUAL_RATE
            seconds = (stream.container.duration or 0) / 1e6
            self._count: int = stream.frames or round(seconds * self.rate)
            check_pixel_count(stream.width, stream.height)
        if self._count > MAX_FRAMES:
            raise InputError(f"{path} has over the limit of {MAX_FRAMES} frames")

    def __len__(self) -> int:
        """As its header says, which may be wrong or 0."""
        return max(self._count, 0)

    def __iter__(self) -> Iterator[tuple[float, Array]]:
        """Each frame's own time in seconds, and its RGB pixels."""
        stamp, count = -math.inf, 0
        with self._stream() as stream:
            start = float((stream.start_time or 0) * stream.time_base)
            for frame in itertools.islice(_frames_of(stream), MAX_FRAMES):
                own = (frame.time or start) - start
                stamp, count = own if own > stamp else stamp + 1 / self.rate, count + 1
                rgb = np.rot90(frame.to_ndarray(format="rgb24"), round(frame.rotation / 90))
                yield stamp, np.ascontiguousarray(rgb)
        if not count:
            raise InputError(f"no frame of {self.path} can be decoded: convert it to H.264")
        # Where frames come unevenly, the header's count is only the duration times the rate.
        if max(count, stamp * self.rate + 1) < _LEAST_SHARE_READ * len(self):
            self._report(f"{self.path} is cut off or damaged after {count} of {len(self)} frames")

    @contextmanager
    def _stream(self) -> Iterator[Any]:
        import av

        with ExitStack() as stack:
            try:
                file = stack.enter_context(self.path.open("rb"))
                # FFmpeg would follow a playlist to the network.
                options = {"protocol_whitelist": "file"}
                container = av.open(file, container_options=options, metadata_errors="replace")
                stream = stack.enter_context(container).streams.video[0]
            except (av.FFmpegError, IndexError):
                raise InputError(
                    f"cannot read {self.path}: it is damaged, or not a video"
                ) from None
            except OSError as error:
                raise InputError(f"cannot read {self.path}: {cause_of(error)}") from None
            yield stream


def _frames_of(stream: Any) -> Iterator[Any]:
    """All that can be decoded, up to any break in the file."""
    import av

    with suppress(av.FFmpegError):
        for packet in stream.container.demux(stream):
            with suppress(av.FFmpegError):
                yield from packet.decode()


class VideoFile:
    """An MP4 file in H.264 that appears whole, at `save`. The first frame sets its size."""

    def __init__(self, path: Path, rate: float) -> None:
        self._frames = self._encoder(path, Fraction(rate).limit_denominator(1001))
        next(self._frames)

    def write(self, rgb: Array) -> None:
        self._frames.send(Image.fromarray(rgb))

    def save(self) -> None:
        with suppress(StopIteration):
            self._frames.send(None)

    def close(self) -> None:
        self._frames.close()

    @staticmethod
    def _encoder(path: Path, rate: Fraction) -> Any:
        """A generator that takes pictures, and then None. Closing it sooner writes nothing."""
        import av

        picture = yield
        with atomic_write(path) as file, _output_to(file) as container:
            stream: Any = container.add_stream("h264", rate, {"crf": "20", "preset": "veryfast"})
            size = picture.width + picture.width % 2, picture.height + picture.height % 2
            stream.width, stream.height, stream.pix_fmt = *size, "yuv420p"
            while picture is not None:
                frame = av.VideoFrame.from_ndarray(np.asarray(ImageOps.pad(picture, size)), "rgb24")
                container.mux(stream.encode(frame))
                picture = yield
            container.mux(stream.encode(None))


@contextmanager
def _output_to(file: BinaryIO) -> Iterator[Any]:
    import av

    container = av.open(file, "w", "mp4")
    try:
        yield container
    except BaseException:
        # Closing would hide the first error behind one of its own.
        with suppress(av.FFmpegError, OSError):
            container.close()
        raise
    container.close()

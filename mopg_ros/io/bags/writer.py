"""A replay's results as an MCAP bag, on the topics of the estimator node."""

import shutil
from collections.abc import Callable, Generator, Iterable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory

from rosbags.rosbag2 import CompressionFormat, CompressionMode, StoragePlugin, Writer

from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.files import atomic_write
from mopg_ros.io.messages.cdr import encode, typestore
from mopg_ros.io.messages.fields import Fields
from mopg_ros.io.messages.markers import markers_fields
from mopg_ros.io.messages.names import ros_names
from mopg_ros.io.messages.results import Result
from mopg_ros.io.messages.surfaces import surfaces_fields
from mopg_ros.io.messages.topics import MARKERS, SURFACES, publications
from mopg_ros.io.records import ReplayedImage
from mopg_ros.values import ObjectModel

_NODE = "/pose_estimator"
# Surfaces are most of the bytes, so they are not written for every image.
_SURFACE_PERIOD = NANOSECONDS // 4


@contextmanager
def mcap_file(path: Path) -> Iterator[Callable[[str, str, int, bytes], None]]:
    """Gives a function of a topic, a type, a time and a message's bytes. The bag takes the place of
    `path` at the end."""
    with TemporaryDirectory(prefix="mopg-") as scratch:
        # Version 8 is the newest that Jazzy reads.
        writer = Writer(Path(scratch, path.stem), version=8, storage_plugin=StoragePlugin.MCAP)
        writer.set_compression(CompressionMode.STORAGE, CompressionFormat.ZSTD)
        connection = cache(partial(writer.add_connection, typestore=typestore()))
        with writer:
            yield lambda topic, kind, time, data: writer.write(
                connection(topic, kind), max(time, 0), data
            )
        with next(writer.path.glob("*.mcap")).open("rb") as bag, atomic_write(path) as file:
            shutil.copyfileobj(bag, file)


def recorded(
    results: Iterable[ReplayedImage], path: Path, models: Mapping[str, ObjectModel]
) -> Generator[ReplayedImage, None, None]:
    """Pass the results on. The bag takes the place of `path` once the last has passed."""
    tokens, drawn_at = ros_names(models), -_SURFACE_PERIOD
    with mcap_file(path) as write:
        for result in results:
            if result.published:
                due = abs(result.time - drawn_at) >= _SURFACE_PERIOD
                drawn_at = result.time if due else drawn_at
                for topic, kind, fields in _messages(result.published, models, tokens, due):
                    write(topic.replace("~", _NODE), kind, result.time, encode(kind, fields))
            yield result


def _messages(
    result: Result,
    models: Mapping[str, ObjectModel],
    tokens: Mapping[str, str],
    with_surfaces: bool,
) -> Iterator[tuple[str, str, Fields]]:
    yield from publications(result, tokens)
    yield MARKERS, "visualization_msgs/msg/MarkerArray", markers_fields(result, models, tokens)
    if with_surfaces:
        yield SURFACES, "sensor_msgs/msg/PointCloud2", surfaces_fields(result, models)

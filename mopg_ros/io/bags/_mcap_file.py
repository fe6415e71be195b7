"""MCAP files: through their index, or where a crash left none, from the start to the break.

rosbags refuses a file without its footer, and holds all chunks that overlap in time in memory.
"""

import io
import struct
import zlib
from collections import Counter
from collections.abc import Collection, Iterator
from itertools import accumulate
from pathlib import Path
from typing import BinaryIO

import lz4.frame
from rosbags.rosbag2 import ReaderError
from rosbags.rosbag2.storage_mcap import ChunkInfo, McapReader

from mopg_ros._common import Complain
from mopg_ros.io.bags.storage import CUT_OFF, MAX_BYTES, Row, Storage, Topic, zstd

MAGIC = b"\x89MCAP0\r\n"

_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK, _DATA_END = 3, 4, 5, 6, 15
_DECOMPRESSORS = {"lz4": lz4.frame.LZ4FrameDecompressor, "zstd": zstd.ZstdDecompressor}
_DAMAGE = (
    *(ReaderError, zstd.ZstdError, struct.error, EOFError, RuntimeError, AssertionError),
    *(LookupError, ValueError, TypeError, OverflowError, MemoryError, OSError),
)


def open_mcap(path: Path, report: Complain) -> Storage:
    try:
        return _Indexed(path, report)
    except _DAMAGE:
        return _Scanned(path, report)


class _Indexed:
    def __init__(self, path: Path, report: Complain) -> None:
        self._reader, self._report = McapReader(path), report
        self._reader.open()
        if not _is_usable(self._reader.chunks):
            self.close()
            raise LookupError("no usable index")
        self.topics = [Topic(c.topic, c.msgtype, c.msgcount) for c in self._reader.connections]

    def rows(self, topics: Collection[str]) -> Iterator[Row]:
        connections = [c for c in self._reader.connections if c.topic in topics]
        try:
            for connection, time, data in self._reader.messages(connections):
                yield connection.topic, time, data
        except _DAMAGE:
            self._report(CUT_OFF)

    def close(self) -> None:
        self._reader.close()


def _is_usable(index: list[ChunkInfo]) -> bool:
    """Whether it covers every message, and sorting by it fits in memory.

    Chunks that overlap in time are held together, which is all of them if the clock stood still.
    """
    opening = [(chunk.message_start_time, chunk.uncompressed_size) for chunk in index]
    closing = [(chunk.message_end_time + 1, -chunk.uncompressed_size) for chunk in index]
    held = accumulate(size for _, size in sorted(opening + closing))
    return bool(index) and all(chunk.channel_count for chunk in index) and max(held) <= MAX_BYTES


class _Scanned:
    def __init__(self, path: Path, report: Complain) -> None:
        self._path, self._report = path, report
        self._kinds: dict[str, str] = {}
        counts = Counter(topic for topic, _, _ in self._scan())
        self.topics = [Topic(name, kind, counts[name]) for name, kind in self._kinds.items()]

    def rows(self, topics: Collection[str]) -> Iterator[Row]:
        return (row for row in self._scan() if row[0] in topics)

    def close(self) -> None:
        pass

    def _scan(self) -> Iterator[Row]:
        schemas, channels = {}, {}
        try:
            with self._path.open("rb") as file:
                file.seek(len(MAGIC))
                for opcode, body in _records(file):
                    if opcode == _DATA_END:
                        return
                    if opcode == _SCHEMA:
                        schemas[body[:2]] = _string(body, 2)
                    elif opcode == _CHANNEL:
                        topic = channels[body[:2]] = _string(body, 4)
                        self._kinds[topic] = schemas.get(body[2:4], "")
                    elif opcode == _MESSAGE:
                        yield channels[body[:2]], struct.unpack_from("<Q", body, 6)[0], body[22:]
        except _DAMAGE:
            pass
        self._report(CUT_OFF)


def _records(file: BinaryIO) -> Iterator[tuple[int, bytes]]:
    """Each whole record's opcode and body, with chunks opened as far as they go."""
    while head := file.read(9):
        opcode, size = struct.unpack("<BQ", head)
        if not opcode or size > MAX_BYTES:
            raise ValueError("not a record")
        body = file.read(size)
        if opcode == _CHUNK:
            yield from _records(io.BytesIO(_unpacked(body, whole=len(body) == size)))
        elif len(body) == size:
            yield opcode, body


def _unpacked(chunk: bytes, whole: bool) -> bytes:
    checksum, compression = struct.unpack_from("<I", chunk, 24)[0], _string(chunk, 28)
    start = 40 + len(compression)
    data = chunk[start : start + struct.unpack_from("<Q", chunk, start - 8)[0]]
    if compression:
        data = _DECOMPRESSORS[compression]().decompress(data, MAX_BYTES)
    if whole and checksum and zlib.crc32(data) != checksum:
        raise ValueError("wrong checksum")
    return data


def _string(body: bytes, offset: int) -> str:
    (length,) = struct.unpack_from("<I", body, offset)
    return body[offset + 4 : offset + 4 + length].decode()

"""Reading ROS 2 bags without ROS: a folder or one file, whole or as a crash left it.

rosbags's own reader gives up on a whole bag if its metadata or one of its files is damaged.
"""

import re
import shutil
from collections.abc import Collection, Iterator
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path, PureWindowsPath
from tempfile import TemporaryDirectory

from mopg_ros._common import Complain, InputError
from mopg_ros.io.bags import _mcap_file, _ros1_file, _sqlite_file
from mopg_ros.io.bags.storage import CUT_OFF, MAX_BYTES, ZSTD_MAGIC, Storage, Topic, zstd
from mopg_ros.io.files import read_yaml
from mopg_ros.io.messages.cdr import decode
from mopg_ros.io.messages.fields import Message, short_kind

_MOST_LISTED = 40
_METADATA = "metadata.yaml"
_FILE_NAME = re.compile(r"[^.].*\.(mcap|db3)(\.zstd)?", re.IGNORECASE)


@dataclass(frozen=True, eq=False)
class RecordedMessage:
    """One recorded message."""

    topic: str
    kind: str
    time: int
    """When it was recorded, in nanoseconds."""
    data: bytes
    """Its CDR bytes."""

    @cached_property
    def message(self) -> Message:
        """Of a standard type or one of ours. Raises InputError if it is damaged."""
        return decode(self.kind, self.data)


class Bag:
    """Damage goes to `report`, one line for each file, and costs only what cannot be read."""

    def __init__(self, path: str | Path, report: Complain) -> None:
        self.path, self._report = Path(path), report
        self._reported: set[Path] = set()
        self.topics: dict[str, Topic] = {}
        """By name, with those that have no messages."""
        self.files = self._find_files()
        for file in self.files:
            with self._open(file) as storage:
                for topic in storage.topics if storage else []:
                    known = self.topics.get(topic.name, replace(topic, count=0))
                    self.topics[topic.name] = replace(known, count=known.count + topic.count)

    def entries(self, topics: Collection[str]) -> Iterator[RecordedMessage]:
        """The messages of these topics, streamed in the order in which a player sends them."""
        for file in self.files if topics else []:
            with self._open(file) as storage:
                for topic, time, data in storage.rows(topics) if storage else []:
                    yield RecordedMessage(topic, self.topics[topic].kind, time, _unpacked(data))

    def lacks(self, what: str) -> InputError:
        topics = sorted(self.topics.values(), key=lambda topic: topic.name)
        listed = [f"{t.name} ({t.count} {short_kind(t.kind)})" for t in topics[:_MOST_LISTED]]
        if len(topics) > _MOST_LISTED:
            listed.append(f"and {len(topics) - _MOST_LISTED} more")
        return InputError(f"{self.path} has no {what}; it has {', '.join(listed) or 'no topics'}")

    def _find_files(self) -> list[Path]:
        if not self.path.exists():
            raise InputError(f"there is no bag at {self.path}")
        if self.path.is_file() and self.path.name != _METADATA:
            return [self.path]
        folder = self.path if self.path.is_dir() else self.path.parent
        found = [file for file in folder.iterdir() if _FILE_NAME.fullmatch(file.name)]
        if not found:
            raise InputError(f"{folder} is not a bag: it has no .mcap or .db3 file")
        listed = _listed_files(folder)
        if not set(listed) & set(found):
            self._report(f"{folder} has no usable {_METADATA}; reading the files that are there")
            # A crash while a file is being compressed leaves both forms of it.
            return sorted((f for f in found if f.with_suffix("") not in found), key=_by_number)
        for file in listed:
            if file not in found:
                self._report(f"{file} is missing; reading the rest of the bag")
        return [file for file in listed if file in found]

    @contextmanager
    def _open(self, file: Path) -> Iterator[Storage | None]:
        def report(problem: str) -> None:
            if file not in self._reported:
                self._reported.add(file)
                self._report(f"{file} {problem}")

        with ExitStack() as stack:
            plain = file
            if _start_of(file).startswith(ZSTD_MAGIC):
                plain = Path(stack.enter_context(TemporaryDirectory(prefix="mopg-")), "bag")
                _decompress(file, plain, report)
            start = _start_of(plain)
            if start.startswith(_mcap_file.MAGIC):
                yield stack.enter_context(closing(_mcap_file.open_mcap(plain, report)))
            elif start.startswith(_sqlite_file.MAGIC):
                yield stack.enter_context(closing(_sqlite_file.SqliteFile(plain, report)))
            elif start.startswith(_ros1_file.MAGIC):
                yield stack.enter_context(closing(_ros1_file.Ros1File(plain, report)))
            elif len(self.files) == 1:
                raise InputError(f"{file} is {'neither MCAP nor SQLite' if start else 'empty'}")
            else:
                report("is empty or damaged; reading the rest of the bag")
                yield None


def _listed_files(folder: Path) -> list[Path]:
    try:
        paths = read_yaml(folder / _METADATA)["rosbag2_bagfile_information"]["relative_file_paths"]
        # Early bags put their folder's name first, with either kind of slash.
        return list(dict.fromkeys(folder / PureWindowsPath(path).name for path in paths))
    except (InputError, LookupError, TypeError):
        return []


def _by_number(file: Path) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), file.name)


def _start_of(file: Path) -> bytes:
    with file.open("rb") as stream:
        return stream.read(16)


def _decompress(file: Path, target: Path, report: Complain) -> None:
    with zstd.open(file) as packed, target.open("wb") as plain:
        try:
            shutil.copyfileobj(packed, plain, 4096)
        except (EOFError, zstd.ZstdError):
            report(CUT_OFF)


def _unpacked(data: bytes) -> bytes:
    """A bag may compress each message. CDR starts with a zero, so the two cannot be confused."""
    if not data.startswith(ZSTD_MAGIC):
        return data
    try:
        return zstd.ZstdDecompressor().decompress(data, MAX_BYTES)
    except zstd.ZstdError:
        return data  # Decoding it will name the damage.

"""SQLite files, which are never changed.

rosbags reads through the index of times, which a cut breaks, and ignores a journal.
"""

import shutil
import sqlite3
from collections import Counter
from collections.abc import Collection, Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from mopg_ros._common import Complain
from mopg_ros.io.bags.storage import CUT_OFF, Row, Topic

MAGIC = b"SQLite format 3\0"


class SqliteFile:
    def __init__(self, path: Path, report: Complain) -> None:
        self._report, self._damaged = report, False
        self._scratch = TemporaryDirectory(prefix="mopg-")
        self._database = sqlite3.connect(self._address(path), uri=True)
        self._topics = list(self._query("SELECT id, name, type FROM topics"))
        if self._damaged:
            # With this, SQLite opens a file that is shorter than its header says.
            self._database.execute("PRAGMA writable_schema = ON")
            self._topics = list(self._query("SELECT id, name, type FROM topics"))
        counts: Counter[int] = Counter()
        self._last = 0
        for row, key in self._query("SELECT id, topic_id FROM messages NOT INDEXED"):
            counts[key], self._last = counts[key] + 1, row
        if any(path.stat().st_size % size for (size,) in self._query("PRAGMA page_size")):
            # SQLite fills a cut page with zeros, which may be the end of the last message.
            self._note_damage()
            if counts:
                counts[key], self._last = counts[key] - 1, self._last - 1
        self.topics = [Topic(str(name), str(kind), counts[key]) for key, name, kind in self._topics]

    def rows(self, topics: Collection[str]) -> Iterator[Row]:
        names = {key: name for key, name, _ in self._topics if name in topics}
        wanted = ", ".join("?" * len(names))
        # The index of times is spread over the whole file, so it does not survive a cut.
        order = "id" if self._damaged else "timestamp, id"
        query = f"SELECT topic_id, timestamp, data FROM messages WHERE topic_id IN ({wanted})"
        for key, time, data in self._query(
            f"{query} AND +id <= ? ORDER BY {order}", *names, self._last
        ):
            if isinstance(time, int) and isinstance(data, bytes):
                yield names[key], time, data

    def close(self) -> None:
        self._database.close()
        self._scratch.cleanup()

    def _address(self, path: Path) -> str:
        """The file's own; or if it has a journal, that of a copy in which SQLite can apply it."""
        journals = [path.with_name(path.name + ending) for ending in ("-wal", "-journal")]
        journals = [file for file in journals if file.is_file() and file.stat().st_size]
        if not journals:
            return f"{path.resolve().as_uri()}?immutable=1"
        for file in (path, *journals):
            shutil.copyfile(file, Path(self._scratch.name, file.name))
        return Path(self._scratch.name, path.name).as_uri()

    def _query(self, query: str, *values: object) -> Iterator[Any]:
        try:
            # Not `yield from`, which would close the cursor after its database.
            for row in self._database.execute(query, values):  # noqa: UP028
                yield row
        except (sqlite3.DatabaseError, UnicodeDecodeError, MemoryError):
            self._note_damage()

    def _note_damage(self) -> None:
        self._damaged = True
        self._report(CUT_OFF)

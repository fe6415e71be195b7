"""A bag's messages, with a view of what is about to come."""

from collections import deque
from collections.abc import Collection, Iterator

from mopg_ros.geometry.units import NANOSECONDS
from mopg_ros.io.bags.reader import RecordedMessage

_MAX_HELD_BYTES = 256 * 2**20
_MAX_HELD = 20_000


class Lookahead:
    """Where a node waits for a message, replay reads ahead for it, by the bag's own time."""

    def __init__(self, entries: Iterator[RecordedMessage]) -> None:
        self._entries = entries
        self._held: deque[RecordedMessage] = deque()
        self._bytes = 0

    def __iter__(self) -> Iterator[RecordedMessage]:
        while self._held or self._read():
            yield self._take(self._held[0])

    def peek(self, topics: Collection[str], start: int, seconds: float) -> RecordedMessage | None:
        """The next entry of these topics, if it was recorded within `seconds` of `start`."""
        end, index = start + round(seconds * NANOSECONDS), 0
        while index < len(self._held) or self._read():
            entry, index = self._held[index], index + 1
            if entry.time > end:
                break
            if entry.topic in topics:
                return entry
        return None

    def take(self, topics: Collection[str], start: int, seconds: float) -> RecordedMessage | None:
        """As `peek`, but the entry will not come again."""
        entry = self.peek(topics, start, seconds)
        return entry and self._take(entry)

    def _read(self) -> bool:
        has_room = self._bytes < _MAX_HELD_BYTES and len(self._held) < _MAX_HELD
        if entry := next(self._entries, None) if has_room else None:
            self._held.append(entry)
            self._bytes += len(entry.data)
        return entry is not None

    def _take(self, entry: RecordedMessage) -> RecordedMessage:
        self._held.remove(entry)
        self._bytes -= len(entry.data)
        return entry

"""A few seconds of a live graph, to be read as a bag is."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping
from pathlib import Path

from mopg_ros.io.bags.reader import Bag, RecordedMessage
from mopg_ros.io.bags.storage import Topic


class Excerpt(Bag):
    def __init__(self, kinds: Mapping[str, str], messages: Iterable[RecordedMessage]) -> None:
        """`kinds` has each topic's type, also of those that were silent."""
        self.path, self.files = Path("the graph"), []
        self._messages = sorted(messages, key=lambda message: message.time)
        counts = Counter(message.topic for message in self._messages)
        self.topics = {name: Topic(name, kind, counts[name]) for name, kind in kinds.items()}

    def entries(self, topics: Collection[str]) -> Iterator[RecordedMessage]:
        return (message for message in self._messages if message.topic in topics)

"""Bounds a busy node's latency by skipping old work."""

import time
from collections.abc import Callable, Iterable
from typing import Generic, TypeVar

_Item = TypeVar("_Item")

_MAX_ITEMS = 200


class Backlog(Generic[_Item]):
    """A queue of images that are ready to be worked on."""

    def __init__(
        self,
        has_depth: Callable[[_Item], bool] = lambda _: False,
        is_sweep: Callable[[_Item], bool] = lambda _: False,
    ) -> None:
        self._has_depth, self._is_sweep = has_depth, is_sweep
        self._items: list[tuple[float, str, _Item]] = []

    def __len__(self) -> int:
        return len(self._items)

    def extend(self, items: Iterable[tuple[str, _Item]]) -> None:
        """Add items, each with the name of its camera."""
        self._items += [(time.monotonic(), camera, item) for camera, item in items]

    def shed(self, max_delay: float) -> int:
        """Drop what has waited too long, but never a camera's newest; or if it has any with depth,
        the newest of those, since a flag needs that. Its newest sweep stays too, since only that
        shows a new object. Returns how many went."""
        count, cutoff = len(self._items), time.monotonic() - max_delay
        newest = {camera: i for i, (_, camera, _) in enumerate(self._items)}
        newest |= {
            name: i for i, (_, name, item) in enumerate(self._items) if self._has_depth(item)
        }
        sweeps = {name: i for i, (_, name, item) in enumerate(self._items) if self._is_sweep(item)}
        self._items = [
            (arrival, camera, item)
            for i, (arrival, camera, item) in enumerate(self._items)
            if arrival > cutoff or i in (newest[camera], sweeps.get(camera))
        ][-_MAX_ITEMS:]
        return count - len(self._items)

    def pop(self) -> _Item:
        return self._items.pop(0)[2]

    def clear(self) -> None:
        self._items.clear()

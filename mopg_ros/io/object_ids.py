"""Ids for objects that no earlier run of a node has given out."""

import itertools
import time
from collections.abc import Iterator
from pathlib import Path

from mopg_ros._common import InputError
from mopg_ros.io.files import atomic_write

_BLOCK = 1000


def fresh_ids(ledger: Path) -> Iterator[int]:
    """From 1 in a first run. The ledger holds the first id that is still free, and each thousand is
    entered there before it is used. If that fails, they go on from the time in milliseconds."""
    try:
        for first in itertools.count(int(ledger.read_bytes()) if ledger.exists() else 1, _BLOCK):
            with atomic_write(ledger) as file:
                file.write(b"%d\n" % (first + _BLOCK))
            yield from range(first, first + _BLOCK)
    except (OSError, ValueError, InputError):
        yield from itertools.count(time.time_ns() // 10**6)

"""The index of the models' descriptors, kept beside the kernels from one start to the next."""

import hashlib
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from mopg_ros._common import Array, InputError
from mopg_ros._jit import cache_folder
from mopg_ros.io.files import atomic_write
from mopg_ros.vision.descriptor_index import Layout

_LEAST_ROWS, _MOST_KEPT = 20_000, 8


def kept_layout(tables: Sequence[Array]) -> Layout:
    """A file that cannot be read or written only costs the time to build it."""
    if sum(map(len, tables)) < _LEAST_ROWS:
        return Layout.of(tables)
    digest = hashlib.sha256()
    for table in tables:
        digest.update(table.data)
    folder = cache_folder("mopg_ros.vision.descriptor_index") / "layouts"
    path = folder / f"{digest.hexdigest()[:32]}.npz"
    # The archive's checksums catch damage, on which NumPy raises whatever it stumbles on.
    with suppress(Exception), np.load(path, allow_pickle=False) as arrays:
        return Layout(**arrays)
    layout = Layout.of(tables)
    with suppress(OSError, InputError):
        with atomic_write(path) as file:
            np.savez(file, **layout._asdict())
        for old in sorted(folder.glob("*.npz"), key=lambda file: file.stat().st_mtime)[
            :-_MOST_KEPT
        ]:
            old.unlink()
    return layout

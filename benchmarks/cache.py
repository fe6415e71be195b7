"""Slow results, kept outside the repository until the code that made them changes.

With MOPG_REUSE_CACHE=1 the latest result serves even after such a change: for quick trials only.
"""

import ast
import fcntl
import hashlib
import os
import sys
from collections.abc import Callable, Iterable
from functools import cache
from pathlib import Path

import cv2
import numpy as np

from mopg_ros._common import Array
from mopg_ros.io.files import atomic_write

REPOSITORY = Path(__file__).resolve().parents[1]


def cached(
    name: str, makers: tuple[str, ...], make: Callable[[], dict[str, Array]]
) -> dict[str, Array]:
    """The arrays from `make`, which depend on the code in `makers`.

    A module's name stands for all that it imports too, and a file's path for that file alone.
    """
    home = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    folder = home / "mopg_ros-benchmarks" / name
    folder.mkdir(parents=True, exist_ok=True)
    path = folder / f"{fingerprint(makers, REPOSITORY)}.npz"
    with (folder / "lock").open("w") as lock:
        # A second run waits for the first one's result, and does not repeat its work.
        fcntl.flock(lock, fcntl.LOCK_EX)
        older = list(folder.glob("*.npz"))
        if not path.exists() and older and os.environ.get("MOPG_REUSE_CACHE") == "1":
            path = older[0]
            _warn_of_reuse()
        if not path.exists():
            arrays = make()
            with atomic_write(path) as file:
                np.savez(file, **arrays)
            for outdated in older:
                outdated.unlink()
        with np.load(path, allow_pickle=False) as stored:
            return dict(stored)


@cache
def _warn_of_reuse() -> None:
    print("MOPG_REUSE_CACHE: some cached results were made by older code", file=sys.stderr)


@cache
def fingerprint(makers: tuple[str, ...], root: Path) -> str:
    """A hash of that code under `root`, blind to comments and layout."""
    files = [name for name in makers if name.endswith(".py")]
    trees = {name: ast.dump(ast.parse((root / name).read_bytes())) for name in files}
    waiting = list(makers)
    while waiting:
        module = waiting.pop()
        stem = root.joinpath(*module.split("."))
        path = stem / "__init__.py" if stem.is_dir() else stem.with_suffix(".py")
        if module not in trees and (module in makers or path.exists()):
            tree = ast.parse(path.read_bytes())
            trees[module] = ast.dump(tree)
            waiting += _imports(tree)
    return hashlib.sha256(repr((sorted(trees.items()), cv2.__version__)).encode()).hexdigest()[:16]


def _imports(tree: ast.AST) -> Iterable[str]:
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom) and node.module:
            yield node.module
            yield from (f"{node.module}.{alias.name}" for alias in node.names)

"""Numba compilation with a cache that survives read-only installs and never goes stale.

Numba only notices changes to the file that defines a kernel, although it bakes in kernels
from other files. So each module's cache folder is named after its source and theirs.
"""

import hashlib
import logging
import os
import sys
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.dispatcher import Dispatcher
from numba.core.runtime import rtsys

_Function = TypeVar("_Function", bound=Callable[..., Any])

# Everything but the assumption of finite values: infinity marks a free axis, NaN a missing depth.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}

_may_compile = ContextVar("may_compile", default=True)


def kernel(function: _Function) -> _Function:
    """Compile a function of arrays, tuples and scalars on first use, and cache it on disk."""
    config: Any = numba.config
    if config.DISABLE_JIT:
        return function
    options = {"fastmath": _FAST_MATH, "error_model": "numpy", "nogil": True}
    users_folder = config.CACHE_DIR
    config.CACHE_DIR = str(_cache_root() / _fingerprint(function.__module__))
    try:
        compiled: Any = numba.njit(**options)(function)
        compiled._cache = _QuickCache(function)
    finally:
        config.CACHE_DIR = users_folder
    return cast(_Function, compiled)


def inlined(compiled: _Function) -> _Function:
    """Have a kernel built into its callers, whose loops can then work on several draws at once."""
    if isinstance(compiled, Dispatcher):
        compiled.targetoptions["forceinline"] = True
    return compiled


@contextmanager
def while_cached() -> Iterator[None]:
    """Leave the block at the first kernel that this thread would have to compile.

    A process cannot end while a background thread compiles, so errors and Ctrl-C would wait.
    """
    token = _may_compile.set(False)
    try:
        with suppress(_NotCached):
            yield
    finally:
        _may_compile.reset(token)


class _NotCached(Exception):
    pass


class _QuickCache(FunctionCache):  # type: ignore[misc]
    """Loads a kernel without importing the compiler and SciPy, which is a third of a start."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        rtsys.initialize(target_context)
        loaded = self._load_overload(sig, target_context)
        if loaded is None and not _may_compile.get():
            raise _NotCached
        return loaded


@cache
def _fingerprint(module_name: str) -> str:
    module = sys.modules[module_name]
    digest = hashlib.sha256(Path(__file__).read_bytes() + Path(str(module.__file__)).read_bytes())
    imported = {v.py_func.__module__ for v in vars(module).values() if isinstance(v, Dispatcher)}
    for name in sorted(imported - {module_name}):
        digest.update(_fingerprint(name).encode())
    return digest.hexdigest()[:16]


@cache
def _cache_root() -> Path:
    home = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")
    root = Path(os.environ.get("NUMBA_CACHE_DIR") or home) / "mopg_ros"
    try:
        root.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=root).close()
    except OSError:
        # A fresh private folder: a predictable one in /tmp would let others plant code in it.
        logging.getLogger("mopg_ros").warning(
            "cannot write to %s, so every start compiles anew; set NUMBA_CACHE_DIR", root
        )
        return Path(tempfile.mkdtemp(prefix="mopg_ros-"))
    return root


class _CompileNotice(event.Listener):  # type: ignore[misc]
    """Explains the pause, once per process."""

    announced = False

    def on_start(self, event: Any) -> None:
        ours = event.data["dispatcher"].py_func.__module__.startswith("mopg_ros")
        if ours and not self.announced:
            self.announced = True
            logging.getLogger("mopg_ros").warning(
                "compiling for this machine; this takes a minute or two, and later starts skip it"
            )

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileNotice())

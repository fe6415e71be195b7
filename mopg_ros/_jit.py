"""Numba compilation, with a cache that survives read-only installs and never goes stale.

Numba only notices changes to the file that defines a kernel, although it bakes in kernels and
constants from other files. So a module's cache is named after its source and all that it imports.
"""

import hashlib
import logging
import os
import re
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from functools import cache, cached_property, update_wrapper
from pathlib import Path
from threading import Lock
from typing import Any, TypeVar, cast

import numba
import numpy as np
from numba.core import event
from numba.extending import typeof_impl

_Function = TypeVar("_Function", bound=Callable[..., Any])
_config: Any = numba.config

INTERPRETED = bool(_config.DISABLE_JIT)
"""Whether NUMBA_DISABLE_JIT has all kernels run as plain Python, for a debugger."""

# Everything but the assumption of finite values: infinity marks a free axis, NaN a missing depth.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}
_NEWEST_WITH_SHORTCUT = (0, 68)

_choosing_folder = Lock()
_share: ContextVar[tuple[str, ...] | None] = ContextVar("share", default=None)
_on_compile: ContextVar[Callable[[], None] | None] = ContextVar("on_compile", default=None)


class Kernel:
    """A function that is compiled on first use: to be called from Python, or by other kernels."""

    def __init__(self, function: Callable[..., Any]) -> None:
        update_wrapper(self, function)
        self.py_func, self.two_way = function, False
        self.targetoptions: dict[str, Any] = {
            "fastmath": _FAST_MATH,
            "error_model": "numpy",
            "nogil": True,
        }

    def __call__(self, *arguments: Any) -> Any:
        if (share := _share.get()) is None or self.__module__.startswith(share):
            return self.for_python(*arguments)
        if not share:
            return self.py_func(*arguments)
        with compiling_only(), np.errstate(all="ignore"):
            return self.py_func(*arguments)

    @cached_property
    def for_python(self) -> Any:
        with _choosing_folder:
            users_folder, _config.CACHE_DIR = _config.CACHE_DIR, str(cache_folder(self.__module__))
            try:
                return _loading_quickly(numba.njit(cache=True, **self.targetoptions)(self.py_func))
            finally:
                _config.CACHE_DIR = users_folder

    @cached_property
    def for_kernels(self) -> Any:
        """Without the wrappers that unpack Python's values, which take long to compile."""
        bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
        return (
            self.for_python
            if self.two_way
            else numba.njit(**bare, **self.targetoptions)(self.py_func)
        )


typeof_impl.register(Kernel)(lambda called, _: numba.typeof(called.for_kernels))


def kernel(function: _Function) -> _Function:
    """Compile a function of arrays, tuples and scalars."""
    return function if INTERPRETED else cast(_Function, Kernel(function))


def inlined(compiled: _Function) -> _Function:
    """Have a kernel built into its callers, whose loops can then work on several draws at once."""
    if isinstance(compiled, Kernel):
        compiled.targetoptions["forceinline"] = True
    return compiled


def two_way(compiled: _Function) -> _Function:
    """Compile a kernel once for Python and for other kernels, where both call it."""
    if isinstance(compiled, Kernel):
        compiled.two_way = True
    return compiled


def spliced(compiled: _Function) -> _Function:
    """Compile a kernel only as part of its one caller: each level of calls optimises all below."""
    if isinstance(compiled, Kernel):
        compiled.targetoptions["inline"] = "always"
    return compiled


@contextmanager
def compiling_only(*packages: str) -> Iterator[None]:
    """Run all other kernels as plain Python, so that processes can share the work of compiling."""
    token = _share.set(packages)
    try:
        yield
    finally:
        _share.reset(token)


@contextmanager
def before_compiling(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` for each function that this thread compiles. It may raise, to prevent that."""
    token = _on_compile.set(notify)
    try:
        yield
    finally:
        _on_compile.reset(token)


def cache_folder(module: str) -> Path:
    return _cache_root() / _fingerprint(module)


def _loading_quickly(dispatcher: Any) -> Any:
    """A shortcut past importing the compiler and SciPy, which is a third of a start.

    It reaches into Numba, so on a newer version, or on any surprise, Numba's own way is taken.
    """
    with suppress(Exception):
        from numba.core.runtime import rtsys

        store, in_full = dispatcher._cache, dispatcher._cache.load_overload

        def load(signature: Any, context: Any) -> Any:
            with suppress(Exception):
                rtsys.initialize(context)
                return store._load_overload(signature, context)
            return in_full(signature, context)

        if numba.version_info.short <= _NEWEST_WITH_SHORTCUT:
            store.load_overload = load
    return dispatcher


@cache
def _fingerprint(module: str) -> str:
    path = Path(__file__).parents[1].joinpath(*module.split("."))
    file = path / "__init__.py" if path.is_dir() else path.with_suffix(".py")
    source = file.read_text(encoding="utf-8") if file.is_file() else ""
    # A name after `import` may be a module too.
    imports = re.findall(r"^from (mopg_ros\S*) import (\w*)", source, re.MULTILINE)
    package = module.rpartition(".")[0]
    used = [f"{m}.{name}" if m == package else m for m, name in imports]
    digests = "".join(_fingerprint(name) for name in used if name != module)
    return hashlib.sha256((source + digests).encode()).hexdigest()[:16]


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
        os.environ["NUMBA_CACHE_DIR"] = tempfile.mkdtemp(prefix="mopg_ros-")
        return Path(os.environ["NUMBA_CACHE_DIR"], "mopg_ros")
    return root


@cache
def _explain_the_pause() -> None:
    logging.getLogger("mopg_ros").warning("compiling for this machine; later starts skip it")


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("mopg_ros"):
            (_on_compile.get() or _explain_the_pause)()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())

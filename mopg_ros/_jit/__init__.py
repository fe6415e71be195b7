"""Kernels: functions that Numba compiles on first use, and that are kept for later runs."""

import logging
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, cached_property, update_wrapper
from typing import Any, TypeVar, cast

import numpy as np

from mopg_ros._jit._folders import cache_folder
from mopg_ros._side_job import give_way

_Function = TypeVar("_Function", bound=Callable[..., Any])

INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
"""Whether NUMBA_DISABLE_JIT has all kernels run as plain Python, for a debugger."""

# Everything but the assumption of finite values: infinity marks a free axis, NaN a missing depth.
_FAST_MATH = {"reassoc", "contract", "arcp", "nsz"}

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
            result = self.for_python(*arguments)
            give_way()
            return result
        if not share:
            return self.py_func(*arguments)
        with compiling_only(), np.errstate(all="ignore"):
            return self.py_func(*arguments)

    @cached_property
    def for_python(self) -> Any:
        from mopg_ros._jit import _compiler

        return _compiler.for_python(self)

    @cached_property
    def for_kernels(self) -> Any:
        from mopg_ros._jit import _compiler

        return self.for_python if self.two_way else _compiler.for_kernels(self)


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


def announce_compiling() -> None:
    (_on_compile.get() or _explain_the_pause)()


@cache
def _explain_the_pause() -> None:
    logging.getLogger("mopg_ros").warning("compiling for this machine; later starts skip it")

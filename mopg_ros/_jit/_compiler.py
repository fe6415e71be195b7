"""All use of Numba. It takes long to import, so this module waits for a kernel's first call."""

from contextlib import suppress
from threading import Lock
from typing import Any

import numba
from llvmlite import binding
from numba.core import event
from numba.extending import typeof_impl

from mopg_ros._jit import Kernel, announce_compiling, cache_folder

_NEWEST_WITH_SHORTCUTS = (0, 68)
_config: Any = numba.config
_choosing_folder = Lock()


def for_python(kernel: Kernel) -> Any:
    with _choosing_folder:
        users_folder, _config.CACHE_DIR = _config.CACHE_DIR, str(cache_folder(kernel.__module__))
        try:
            dispatcher = numba.njit(cache=True, **kernel.targetoptions)(kernel.py_func)
        finally:
            _config.CACHE_DIR = users_folder
    # The shortcuts reach into Numba, so on a newer version, or any surprise, its own way is taken.
    if numba.version_info.short <= _NEWEST_WITH_SHORTCUTS:
        with suppress(Exception):
            _load_without_the_compiler(dispatcher._cache)
            if not kernel.two_way:
                _store_without_bitcode(dispatcher._cache._impl)
    return dispatcher


def for_kernels(kernel: Kernel) -> Any:
    """Without the wrappers that unpack Python's values, which take long to compile."""
    bare = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True}
    return numba.njit(**bare, **kernel.targetoptions)(kernel.py_func)


def _load_without_the_compiler(store: Any) -> None:
    """Importing it, and SciPy with it, would be a third of a start."""
    from numba.core.runtime import rtsys

    in_full = store.load_overload

    def load(signature: Any, context: Any) -> Any:
        with suppress(Exception):
            rtsys.initialize(context)
            return store._load_overload(signature, context)
        return in_full(signature, context)

    store.load_overload = load


def _store_without_bitcode(packer: Any) -> None:
    """It serves to build a kernel into others, and parsing it would be half of a load.

    Numba also learns from it that the entry point exists, so an empty one stands in.
    """
    in_full = packer.reduce

    def reduce(compiled: Any) -> Any:
        packed = in_full(compiled)
        with suppress(Exception):
            (name, kind, (machine_code, _)), *rest = packed
            entry = f'define void @"{compiled.fndesc.llvm_cpython_wrapper_name}"() {{ ret void }}'
            return (name, kind, (machine_code, binding.parse_assembly(entry).as_bitcode())), *rest
        return packed

    packer.reduce = reduce


class _CompileListener(event.Listener):  # type: ignore[misc]
    def on_start(self, event: Any) -> None:
        if event.data["dispatcher"].py_func.__module__.startswith("mopg_ros"):
            announce_compiling()

    def on_end(self, event: Any) -> None:
        pass


event.register("numba:compile", _CompileListener())
typeof_impl.register(Kernel)(lambda called, _: numba.typeof(called.for_kernels))

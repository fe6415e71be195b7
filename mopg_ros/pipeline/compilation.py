"""Compiling the kernels ahead of their use, in two processes that each take some of the stages."""

import fcntl
import gc
import hashlib
import os
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from importlib.metadata import version
from pathlib import Path

from mopg_ros._jit import INTERPRETED, before_compiling, cache_folder, compiling_only
from mopg_ros.estimator import Estimator, rehearsal
from mopg_ros.vision.sift import rehearse_sift

_SHARES = (
    (
        "geometry",
        "vision",
        "estimator.matching",
        "estimator.detection",
        "estimator.modalities",
        "estimator.appearance",
        "estimator.following",
    ),
    (
        "mixture",
        "estimator.recognition",
        "estimator.smoothing",
        "estimator.tracking",
        "estimator.grasping",
    ),
)


class _NotCached(Exception):
    pass


def is_compiled() -> bool:
    return INTERPRETED or _marker().exists()


def _marker() -> Path:
    """Numba's cache serves only the same copy of the files, on the same kind of processor."""
    copy = __file__, Path(__file__).stat().st_mtime
    key = repr((version("numba"), sys.version_info[:2], copy, _instruction_sets()))
    key += cache_folder("mopg_ros.vision.sift").name
    return cache_folder("mopg_ros.estimator") / hashlib.sha256(key.encode()).hexdigest()[:16]


def _instruction_sets() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="ascii", errors="ignore") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return ""


def compile_estimator(processes: int = 2) -> Iterator[None]:
    """Yields for each function compiled, and ends at once if that has been done."""
    if is_compiled():
        return
    done = _marker()
    done.parent.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        # Whoever starts second waits for the first one's work.
        fcntl.flock(stack.enter_context((done.parent / "lock").open("w")), fcntl.LOCK_EX)
        reading, writing = os.pipe()
        workers = []
        for share in _SHARES if processes > 1 else [("",)]:
            command = [sys.executable, "-m", __name__, *(f"mopg_ros.{name}" for name in share)]
            workers.append(
                stack.enter_context(
                    subprocess.Popen(command, stdout=writing, start_new_session=True)
                )
            )
            stack.callback(workers[-1].kill)
        os.close(writing)
        yield from (None for _ in stack.enter_context(os.fdopen(reading)))
        if not any(worker.wait() for worker in workers):
            done.touch()


def load_kernels() -> None:
    """Load what is cached, and compile nothing: a process cannot end while a thread compiles."""

    def refuse() -> None:
        raise _NotCached

    with suppress(_NotCached), before_compiling(refuse):
        Estimator([rehearsal()[0]]).warm_up()


if __name__ == "__main__":
    gc.disable()  # Searching the compiler's objects would take a tenth of the time.
    with compiling_only(*sys.argv[1:]), before_compiling(lambda: print(flush=True)):
        rehearse_sift()
        Estimator([rehearsal()[0]]).warm_up()

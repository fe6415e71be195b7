"""Where compiled code is kept: a cache that survives read-only installs and never goes stale.

Numba only notices changes to the file that defines a kernel, although it bakes in kernels and
constants from other files. So a module's cache is named after its source and all that it imports.
"""

import hashlib
import logging
import os
import re
import tempfile
from functools import cache
from pathlib import Path


def cache_folder(module: str) -> Path:
    return _cache_root() / _fingerprint(module)


@cache
def _fingerprint(module: str) -> str:
    path = Path(__file__).parents[2].joinpath(*module.split("."))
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

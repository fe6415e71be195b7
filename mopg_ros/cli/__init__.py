"""The mopg command. Each command imports what it needs when it runs, for a quick start."""

import os

# OpenBLAS keeps a thread busy on every core as it loads, before `threads` has been read.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

"""Things that go wrong in a cell while it runs, and the flags that rise all the same."""

from benchmarks.running_cell.report import run

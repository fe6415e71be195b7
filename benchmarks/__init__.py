"""Measurements of accuracy, honesty and speed. Run them with `python -m benchmarks`."""

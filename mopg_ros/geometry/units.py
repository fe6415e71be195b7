"""The units of users' files and of stamps."""

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001}
MILLIMETRE = METRES_PER_UNIT["mm"]


NANOSECONDS = 10**9
"""In a second."""

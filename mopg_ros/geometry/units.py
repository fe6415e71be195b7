"""The units of length that users' files come in."""

METRES_PER_UNIT = {"m": 1.0, "cm": 0.01, "mm": 0.001}
MILLIMETRE = METRES_PER_UNIT["mm"]

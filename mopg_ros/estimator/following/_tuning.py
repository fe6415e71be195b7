"""The tuned constants of following. Each was judged by trial on real and rendered video."""

# The spacing of an imprint's points, over the finest that the picture resolves.
COARSENESS = 2.0
# Metres, and at least pixels, by which a point may stray; and levels by which its colour may.
STRAY, LEAST_STRAY, FLICKER = 0.001, 0.5, 8.0
# The shares of a surface's points, and of its outline's, that may differ by more.
ODD_SURFACE, ODD_OUTLINE = 0.03, 0.15
# Metres by which the median of their depths may change.
RISE = 0.0015
# Points that make a mark on a surface.
MARK = 4

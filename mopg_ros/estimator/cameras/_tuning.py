"""The constants by which depth is measured. Angles are radians, so they hold at any resolution."""

# The side of a tile that is taken for a plane: over a ripple's length, and under a tote's floor.
TILE = 0.06
# Tiles along each side of the picture, and readings along each side of a tile.
TILES, TILE_READINGS = 18, 10
# The share of the tiles, flattest first, whose roughness is the sensor's and not the scene's.
FLAT_SHARE = 0.1

# The pixel in which steps are sought, and how far a step's profile reaches to either side.
COARSE_PIXEL, REACH = 0.005, 0.03
# Samples of a profile on either side, and the most and the fewest profiles that are used.
PROFILE_SAMPLES, MOST_STEPS, FEWEST_STEPS = 20, 600, 12
# A step is so many sigmas high, and leaves at most this share of what the best crease would.
LEAST_HEIGHT, MISFIT = 8.0, 0.2
# A step under this share of its range is a crease or a rounded corner as often as not.
LEAST_STEP = 0.01
# A matcher blurs low steps and keeps high ones sharp. Low is under this share of the range.
LOW_STEP = 0.1
# A wall that is seen aslant adds to a step's width; this share of the steps shows none.
BARE_SHARE = 0.3
# The fewest steps that must agree on an offset.
FEWEST_AGREEING = 30
# Within this, an edge in colour is that of the step; and the standard errors of a clear offset.
SAME_EDGE, CLEAR_OFFSET = 0.003, 4.0
# Walls that are too narrow to tell from a step feign an offset of up to this.
LEAST_OFFSET = 0.002

# Depth is dead if under this share of its pixels vary, and none form a patch so many pixels wide.
LEAST_LIVE, SOLID = 0.05, 7

# Seconds between the pictures of a stream that are measured, and how many are remembered.
PERIOD, REMEMBERED = 1.0, 9

# Levels by which a pixel has changed, and the share of an image that a newcomer changes at least.
CHANGE, CHANGED_SHARE = 20, 0.002
# The share of a still scene's readings that noise changes from one image to the next.
NOISY_SHARE = 0.2

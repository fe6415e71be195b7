"""The tuned constants of the modalities.

Each is judged by trial on the benchmarks' photographs and on rendered clutter.
"""

# Points of the finest surface that is compared, and half-octaves from there to the coarsest.
MOST_POINTS, COARSEST_LEVEL = 9000, 5
# Pixels of the picture between its points; points along a patch's side; and the fewest in a patch.
PIXELS_PER_POINT, PATCH_SIDE, LEAST_POINTS = 1.6, 6, 8
# Spacings behind the nearest point of its cell at which a point is hidden.
SELF_HIDING = 7.0
# Spacings within which a surface must fold to have a crease.
CREASE_CELL = 2.5
# Widths of a depth camera's blur up to which it smears a step, and does not break off.
SMEARED_STEP = 8.0
# The cosine of the steepest view of a patch.
LEAST_FACING = 0.2

# Levels of 255: a picture's noise, and the contrast of texture that counts half.
GRAIN, FAINT_TEXTURE = 1.5, 10.0
# The correlation under which a patch has no say in the pose.
LEAST_CORRELATION = 0.3
# Independent samples in a patch; and pixels by which its texture is off however well it fits.
FREE_SAMPLES, TEXTURE_ERROR = 6.0, 0.8

# Metres by which a surface is off, and sigmas beyond which a depth is not on it.
SURFACE_ERROR, DEPTH_GATE = 0.001, 3.0
# By how much an object's surface is off its model's: in metres, and as a share of its radius.
SURFACE_ERRORS = 0.0005, 0.012
# Sigmas within which the depth across an outline is straight.
STRAIGHT = 1.0
# By how much less a patch's mean depth varies than one reading.
AVERAGED = 2.0
# Radians over which a depth camera's errors are the same.
DEPTH_WINDOW = 0.025

# The share of its brightness by which an edge that counts half changes in a step.
FAINT_EDGE = 0.05
# Steps by which an edge is off, and how many edges of an outline are independent.
EDGE_ERROR, FREE_EDGES = 1.2, 12.0
# Radians by which a pose may turn where nothing holds it.
LOOSE_TURN = 0.5
# The share by which texture may be off in size, and still be the model's.
MOST_STRAIN = 0.05
# The share by which an outline alone is off in shape, through shade, blur and rounded edges.
OUTLINE_STRAIN = 0.025
# Radians to which a turn about a free axis is held.
FIXED_TURN = 0.01
# The share of a surface with texture under which keypoints may not show it.
MOSTLY_PLAIN = 0.4
# The errors of a right proposal: radii across the line of sight, shares of the range, and radians.
PROPOSAL_ERRORS = 0.05, 0.016, 0.06
# Radians and metres by which a part that lies on the ground is off the plane found in the depth.
STANCE_TILT, STANCE_HEIGHT = 0.015, 0.0015
# The radii by which a pose is off at the finest level, and the factor by which each step narrows
# that. Then the most steps at that level, and the spacings under which one is the last.
FINEST_SLACK, NARROWING, MOST_FINE_STEPS, SETTLED = 0.004, 0.55, 4, 0.2
# The coarsest spacing over the finest.
COARSEST = 4.0
# Levels that are added to colours, since dark ones have no hue.
DARK = 15.0
# The error of a hue, as the log of a ratio between channels; and the shares of a vivid one by
# which it may fade, and turn towards another.
TINT_ERROR, FADING, TURNING = 0.08, 0.45, 0.12

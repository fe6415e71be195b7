"""The tuned constants of the scene. Judged on other scenes than the benchmarks'."""

import math

# Seconds between the pictures whose background is examined, unless an object has jumped; and for
# which a camera must have rested, lest late stamps or a swaying arm pass for a knock.
PERIOD, SETTLING = 0.5, 0.5
# Radians, and metres, by which a camera at rest may seem to move in tf.
AT_REST = 2e-4

# Radians by which a view must move to be a knock: about the default errors of a camera's pose.
# Within the given share of that it has not moved.
KNOCK, UNMOVED_SHARE = math.radians(0.25), 0.3
# The least eigenvalue of a corner that can be followed, as OpenCV scales it.
FAINTEST_CORNER = 3e-5
# Grey levels of a grain that shows no motion.
FAINTEST_GRAIN = 0.2
# A camera is still if so many corners are, and so many for each that has moved. It has moved if
# this share of the cells have a corner that has.
FEWEST_STILL, STILL_FOR_EACH_MOVED, MOVED_SHARE = 6, 0.15, 0.12
# The share of a tilt that may be left once a plane is fitted to the change in the ground's depth.
TILT_MISFIT = 0.3
# The share of its distance beyond which the ground has not moved, but something has covered it.
COVERED_GROUND = 0.15

# Radians: how far a table is off its declared level, together with the depth's own tilt.
TABLE_TILT = math.radians(0.15)
# Radians and metres within which a plane may be the table, and radians a second at which a camera
# moves too fast to be checked against it.
TABLE_GATE, FASTEST = (math.radians(8), 0.05), 0.03

# Radians within which two planes are level with each other; and the steepest slope on which things
# stay put.
LEVEL, STEEPEST_SLOPE = math.radians(10), math.radians(35)
# Metres over which a plane becomes less likely to bear an object, as the gap between them grows.
BEARING = 0.05
# The weight of a ground that is out of sight: without a fixed frame that says where, and with one.
HIDDEN_GROUND = (0.001, 0.01)
# The factor for the way that up was taken to be, and the odds at which another way is clear.
AS_EXPECTED, CLEAR_ODDS = 5.0, 3.0
# Radians by which a measured up must change for grasps to be ranked again.
NOTABLE_TILT = math.radians(2)

# A bin. All are judged. The widest rim, in metres; and how far the readings of so thin a thing are
# off, against those of a surface.
WIDEST_RIM, RIM_SLACK = 0.035, 2.0
# The share of the rim that must show, and the most by which a bin may be tilted.
LEAST_RIM, STEEPEST_BIN = 0.5, math.radians(25)
# Seconds for which a fixed frame that was found to be level is not checked again.
LEVEL_PERIOD = 3.0

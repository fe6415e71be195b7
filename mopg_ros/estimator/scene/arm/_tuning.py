"""The tuned constants of the arm in view. All are judged."""

# The share of its range by which a link may be off in a camera, and still be taken for itself.
ROOM = 0.03

# Sigmas in the order of `CameraErrors`, of a camera whose pose was measured with a ruler.
UNCALIBRATED = (*[0.05] * 3, *[0.03] * 3, 0.1, 0.005, 0.005, 0.015)
# Shares of the range within which readings are laid on the links, step by step. The range counts so
# many metres longer, since a camera's shift is as large nearby as far off.
GATES = (0.05, 0.05, 0.035, 0.035, 0.025, 0.02, 0.015, 0.012, 0.012, 0.008, 0.008, 0.008)
NEARBY = 0.5
# Metres within which depth sensors are not to be trusted.
NEAREST = 0.2
# The cosine below which a surface is too steep for its readings, which sensors fatten.
STEEPEST = 0.35
# The cosine between a reading's normal and a link's, below which it is of something else.
PARALLEL = 0.7
# What a sighting needs: readings; square metres of the links that the depth shows in their place;
# and the share which those are of all in view.
FEWEST_READINGS, LEAST_AREA, LEAST_FIT = 150, 0.01, 0.55
# A sensor's errors run in waves, so a link's readings count as at most so many.
READINGS_OF_A_LINK = 30
# Metres by which a link is off its description at least, and the share of its readings' misses by
# which it is too. All sightings share half of that.
LINK_ERROR = (0.0005, 0.7)
# A sensor's depths are not off by one factor at all ranges. The sigma of that, in link errors for
# each metre of the arm's range. Judged on simulated stereo cameras.
UNEVEN_DEPTH = 1.5

# Seconds between sightings, and metres by which some link must have moved since any of them.
PERIOD, ANOTHER_POSTURE = 0.9, 0.1
# The sightings that replace the declared errors, and the most that are kept.
ENOUGH_SIGHTINGS, MOST_SIGHTINGS = 3, 12
# The chi-squared of a sighting against the others, from which the camera has moved.
SURPRISE = 60.0
# Radians and metres by which it may be off, until another sighting has settled that.
KNOCKED = (0.025, 0.01)

"""The tuned constants of the arm in view. All are judged."""

# The share of its range by which a link may be off in a camera, and still be taken for itself.
ROOM = 0.03

# Sigmas in the order of `CameraErrors`, of a camera whose pose was measured with a ruler.
UNCALIBRATED = (*[0.05] * 3, *[0.03] * 3, 0.1, 0.005, 0.005, 0.015)
# Shares of the range within which readings are laid on the links, step by step.
GATES = (0.06, 0.06, 0.04, 0.04, 0.03, 0.02, 0.02, 0.015, 0.015, 0.01, 0.01, 0.01)
# The cosine below which a surface is too steep for its readings, which sensors fatten.
STEEPEST = 0.35
# Readings that a sighting needs, and the share of the arm's silhouette that they must fill.
FEWEST_READINGS, LEAST_FILLED = 150, 0.3
# A sensor's errors run in waves, so a link's readings count as at most so many.
READINGS_OF_A_LINK = 30
# Metres by which a link is off its description at least, and the share of its readings' misses by
# which it is too. All sightings share half of that.
LINK_ERROR = (0.0005, 0.7)

# Seconds between sightings, and metres by which some link must have moved since any of them.
PERIOD, ANOTHER_POSTURE = 0.9, 0.1
# The sightings that replace the declared errors, and the most that are kept.
ENOUGH_SIGHTINGS, MOST_SIGHTINGS = 3, 12
# The chi-squared of a sighting against the others, from which the camera has moved.
SURPRISE = 60.0

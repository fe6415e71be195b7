"""The tuned constants of smoothing, other than its priors. Each was judged by trial."""

# The step in the chart at which linearising again ends, and a metre's worth there: 0.3° or 1.6 mm.
SETTLED, PER_METRE = 0.0025, 1.6
# The largest share of an arm's variance that an estimate takes to be the same in all views.
MOST_SHARED = 0.99
# The share by which an object may be smaller than its model, or a focal length be off, at most.
MOST_SHRINKING = 0.5
# Viewpoint separations within which two views are from one place.
SAME_VIEWPOINT = 0.15
# The correlation between the errors of a sweep, which rests on keypoints, and of the images between
# two sweeps, which rest on pixels or on other keypoints.
ACROSS_CUES = 0.7
# Viewpoints whose perspective it takes to hint at a focal length, and the share by which all of
# them may be off, as from distortion.
LEAST_HINTS, HINT_BIAS = 2.0, 0.015

# Seconds between the poses of a camera's trajectory: the least that is kept, and the most that is
# interpolated.
LEAST_POSE_STEP, LONGEST_POSE_STEP = 0.015, 0.15
# Radians and metres a second beyond which poses are separate photographs, not a motion.
FASTEST_CAMERA = (4.0, 2.0)

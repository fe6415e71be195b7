"""The tuned constants of tracking. Each was judged by trial, unless it says otherwise."""

import math

# Seconds in which nobody can swap an object for its like, or put it down and let go.
MOMENT = 0.25
# Log of the poses that an object might take: 0.3 m³, by the chart's rotations.
LOG_POSE_VOLUME = math.log(0.3 * math.pi**2)
# Squared Mahalanobis distance beyond which two Gaussians are not of one pose.
GATE = 80.0
# Log odds, agreement with its belief included, on which a known object counts as seen.
LEAST_TO_CONFIRM = 10.0
# Weight under which a mode is neither smoothed nor sought in the next image.
LIGHT_MODE = 0.02
# Radians of uncertainty beyond which a mode is too far from linear to be smoothed.
VAGUEST_MODE = 0.15
# The chance of each kind of move between two viewpoints.
MOVE_CHANCE = 0.004

# Keyframes that an object keeps, and the novelty under which one is dropped before that.
MOST_KEYFRAMES, LEAST_NOVELTY = 18, 0.35
# Seconds after which a video's next image is a keyframe, whatever it shows.
KEYFRAME_PERIOD = 0.195
# Seconds between smoothings of an object in a video, while it keeps its course to so many metres.
SMOOTHING_PERIOD, UNMOVED = 0.4, 0.003
# Keyframes after which a change point that is merely likely is accepted, or given up.
CHANGE_TRIAL = 5
# Seconds for which an object that was just handled is as likely to move as not.
RESTLESS_SECONDS = 2.0
# The share of an object's size by which a thing must differ to be another pack.
IMPOSTOR_SIZE = 0.08

# The chance that an object which is missed in plain sight has gone, and is not hidden; and the
# seconds for which it stays hidden.
TAKEN, HIDING_SECONDS = 0.25, 4.0
# Metres by which the depth must see past a point for its place to be empty.
SEEN_PAST = 0.025

# The chance that a camera has been bumped whenever an object goes; when all jump alike; and when
# its background has moved.
BUMP_CHANCES = (2e-5, 0.9, 0.999)
# The share of a fault's sigma that is forgotten with each object, and above which an error counts
# as not observed.
FORGETTING, UNOBSERVED = 0.02, 0.6

# Share of an object's size, and pixels, left round it for motion and descriptors.
MARGIN = (0.06, 12)
# Log odds by its pixels alone from which an object is followed without keypoints.
CARRIED = 2.5
# Seconds of whole frames for an object that a shrunken region hid.
FAINT_SECONDS = 30.0

# The chance that a camera's mount is off, for one that a table or the arm can put to the test.
TESTED_MOUNT_FAULT = 0.02
# Metres and degrees by which a fixed camera's pose may stray from what the arm has measured, as by
# vibration or warmth. Judged.
MEASURED_CAMERA = (0.0005, 0.03)

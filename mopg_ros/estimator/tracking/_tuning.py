"""The tuned constants of tracking.

Each says whether it is derived, fitted to the benchmarks' photographs, or judged by trial.
"""

# Seconds of whole frames for an object that a shrunken region hid. Judged.
FAINT_SECONDS = 30.0

# Log odds, agreement with its belief included, on which a known object counts as seen. Judged.
LEAST_TO_CONFIRM = 10.0
# Keypoints under which an image is dark or blurred, and no sign that an object has gone. Judged.
LEAST_TO_MISS = 10

# Share of an object's size, and pixels, left round it for motion and descriptors. Judged.
MARGIN_SHARE, MARGIN_PIXELS = 0.06, 12

# Share of a jump by which another may differ and be alike, and metres that a bump causes. Judged.
ALIKE_JUMPS, LONGEST_BUMP = 0.4, 0.15
# Squared Mahalanobis distance at which two cameras disagree: once in 30,000 by chance. Derived.
DISAGREEMENT = 30.0
# Metres a second from which older views are left out of a belief. Judged.
LEAST_SPEED = 0.015

# Seconds in which each object of a video gets its turn to be studied. Judged.
TURN_PERIOD = 0.2

"""The tuned constants of tracking.

Each says whether it is derived, fitted to the benchmarks' photographs, or judged by trial.
"""

import math

# Log of the poses that an object might take: 0.3 m³ (judged) by the chart's rotations (derived).
LOG_POSE_VOLUME = math.log(0.3 * math.pi**2)
# Squared Mahalanobis distance beyond which two Gaussians are never fused. Judged.
GATE = 80.0
# Viewpoints that an object remembers. Judged for speed.
MOST_VIEWS = 8
# The chance between two views of a nudge, a push, or being put anywhere, and their variances in
# metres² and radians². Judged.
MOVES = ((0.005, (0.01**2, 0.05**2)), (0.005, (0.05**2, 0.3**2)), (0.002, (0.3**2, 1.5**2)))
# Weight that may be dropped from a belief. Derived: a fifth of the least failure probability.
NEGLIGIBLE = 2e-4
# Nats of divergence that a merge may cost. Derived: like modes one deviation apart.
SAME_MODE = 0.11

# The step in the chart at which fusion ends, and a metre's worth there: 0.3° or 1.6 mm. Judged.
SETTLED, PER_METRE = 0.0025, 1.6

# Seconds in which nobody can swap an object for its like, or turn it to a like side. Judged.
MOMENT = 0.25
# Seconds of whole frames for an object that a shrunken region hid. Judged.
FAINT_SECONDS = 30.0
# Weight under which a mode is not sought in the next image. Judged.
LEAST_WEIGHT_TRIED = 0.01

# Log odds, agreement with its belief included, on which a known object counts as seen. Judged.
LEAST_TO_CONFIRM = 10.0
# Keypoints under which an image is dark or blurred, and no sign that an object has gone. Judged.
LEAST_TO_MISS = 10

# Share of an object's size, and pixels, left round it for motion and descriptors. Judged.
MARGIN_SHARE, MARGIN_PIXELS = 0.06, 12

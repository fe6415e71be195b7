"""The tuned constants of fusing views.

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
# Weight under which a mode is not sought in the next image. Judged.
LEAST_WEIGHT_TRIED = 0.01

# Rounds of linearising again that a belief gets at most. Judged.
MOST_ROUNDS = 20
# Seconds between the poses of a camera's trajectory: the least that is kept, and the most that is
# interpolated. Judged.
LEAST_POSE_STEP, LONGEST_POSE_STEP = 0.015, 0.15
# Radians and metres a second beyond which poses are separate photographs, not a motion. Judged.
FASTEST_CAMERA = (4.0, 2.0)
# Radians of uncertainty beyond which a view is too far from linear to compare with others. Judged.
VAGUEST_SAMPLE = 0.15
# Seconds between images under which they are a video. Judged.
VIDEO_GAP = 0.085

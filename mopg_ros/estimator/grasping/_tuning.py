"""The tuned constants of grasping.

Each says whether it is derived, fitted to the benchmarks' photographs, or judged by trial.
"""

import math

# Probability. Derived: a hundredth of the least failure probability that can be asked for.
NEGLIGIBLE = 1e-5
# Deviations that bounds allow for; the probability under which failures are sampled at the faces;
# and the share of them that earns a face its points. Judged against brute force.
REACH, RARE, NOTABLE_FACE = 4.5, 0.1, 0.005

# Deviations: the half width of the part of a mode that a compromise tries to hold. Judged.
CORE = 2.0

# Cosine of the angle within which a feature is found again. Judged.
VISIBLE_COSINE = math.cos(math.radians(35))
# Deviations outside the box at which a mode is another pose, not a vague one. Judged.
APART = 2.0

# Feasible images in a row that a flag needs at first, after one fall, and after more. Judged.
WAITS = (1, 3, 30)
# Times less often than allowed that a grasp fails, if it is not on the edge. Judged.
CLEAR_MARGIN = 10

# Share of its existence that an impostor keeps: the model itself may be what is wrong. Judged.
LEAST_LIKENESS = 0.1

# The rest only bear on the choice of a view. Judged on simulated picks other than the benchmark's.
# Directions in the cone that are tried, and how many of the poses get a whole forecast.
DIRECTIONS, FORECASTS = 40, 60
# Places in the area that is searched; and the widest angle at which a side is recognised.
PLACES, RECOGNISED = 19, math.radians(60)
# The chance that something unknown hides an object from one view, and the angle that it covers.
HIDDEN, HIDING_ANGLE = 0.3, math.radians(25)
# The share of a view's promise that is left if a known object is in the way.
BEHIND_ANOTHER = 0.3
# Matches of a view of the richest side, and by how much a tilt is less sure than a roll.
BEST_MATCHES, TILT_FACTOR = 60.0, 3.0
# The share of the richest side's worth at which an object is found two times in three.
ENOUGH_TO_SEE = 0.45
# The factor on a view's variances, since the belief learns more warily than the forecast would.
SLOWER = 6.0
# Radians round the object within which the camera has arrived.
ARRIVED = math.radians(6)
# Seconds for which a camera may stand elsewhere before it is offered another view.
PATIENCE = 3.0

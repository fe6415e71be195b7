"""The tuned constants of planning, judged on simulated picks other than the benchmark's."""

import math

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
# Views that a camera may ignore without ever moving, before it is taken to be fixed.
IGNORED_OFFERS = 4

# Seconds for which a scene must stay the same before a goal gives up, and radians within which a
# camera has stood still. Judged.
STILL_SCENE, STILL_CAMERA = 0.5, 0.005
# The share of `failure_probability` that an attempt may risk in harm, and its least chance.
HARM_SHARE, LEAST_ATTEMPT = 0.2, 0.3

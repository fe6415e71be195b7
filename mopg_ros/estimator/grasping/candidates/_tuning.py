"""The tuned constants of the candidates. Judged on bins other than the benchmark's."""

import math

# Metres and radians: the error for which candidates are compared before there is a belief, and the
# least chance to hold at that error for which one is kept.
USUAL_ERROR, USUAL_TURN, LEAST_CHANCE = 0.003, math.radians(1), 0.5
# On small objects the error is taken to be at most this share of their diameter.
SMALL_ERROR = 0.03
# The sideways error in metres, that of a fixed camera, for which a cup is moved to the middle of
# its face; and the chances to hold between which that is worth while.
CENTRING_ERROR, WORTH_CENTRING = 0.004, (0.2, 0.995)

# How much further from the centre of mass than the nearest a grasp may be: metres, or a share of
# the object's diameter if that is more.
LEVER, LEVER_SHARE = 0.04, 0.18

# Radians by which a cup, and fingers, may be turned about x, y and z.
CUP_TURNS = (math.radians(12), math.radians(12), math.inf)
FINGER_TURNS = (math.radians(15), math.radians(10), math.radians(10))
# The share of a cup's compliance that a lean may take up, and the most that it leans.
LEAN_SHARE, MOST_LEAN = 0.17, math.radians(12)
# Metres of relief that a lip cannot follow; and the radii by which a larger one bends.
RELIEF, LIP_BEND = 0.003, 0.3

# The share of the friction cone's angle that is relied on.
CONE_SHARE = 0.85
# Metres: how far a pad sinks in, and how much of a fingertip is too rounded to grip with.
PAD_GIVE, ROUNDED_TIP = 0.0015, 0.002
# Square metres of a pad that must grip; less on a small pad or object.
LEAST_CONTACT = 25e-6
# Shares of a finger's length by which its tip passes the point of contact.
INSETS = (0.2, 0.4)

# Metres within which the surface between a sparse model's points is taken to be known.
TRUSTED_GAP, TRUSTED_DEPTH = 0.008, 0.002

# The turn from which a mode is checked for being the same solid as the heaviest.
ANOTHER_POSE = math.radians(15)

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
CLEAR_MARGIN = 3

# The rest is for a gripper. Judged on bins other than the benchmark's.
# The lever at which an object is as likely as not to twist out of a grasp, in longest levers, and
# its deviation. Then a small risk for each squared lever and radian of tilt, which breaks ties.
SLIP, TIE_BREAK = (1.55, 0.25), 0.001
# The risk of what is not modelled, such as a neighbour that is dragged up by friction.
UNFORESEEN = 0.003
# Metres and radians within which two grasps are one, and an object has not moved.
ALIKE_SHIFT, ALIKE_TURN = 0.015, math.radians(20)
# The probability that the search for better grasps may leave on the table.
GOOD_ENOUGH = 0.003
# Metres: the steps by which the best grasps are moved off their candidates, to gain room.
NUDGES = (0.003, 0.0015)
# Metres that an object's pose may wander, and seconds that may pass, before a new ranking.
STILL, PLAN_LIFETIME = 0.002, 3.0
# Seconds after a ranking during which new room in the depth brings no other.
ROOM_DELAY = 0.45
# Radians by which a joint may move before the grasps' joints are sought anew.
ANOTHER_POSTURE = 0.5
# The most grasps of one object about which the arm is asked.
MOST_REACHES = 24
# The share of an object that the arm must hide to excuse an image that does not show it.
HIDDEN_BY_ARM = 0.25
# Metres from the hand's way within which new readings call for a new ranking, and how many of a
# ninth of the depth's cells must be there.
NEAR_THE_WAY, READINGS_OF_A_THING = 0.01, 3
# The share of its risk by which a grasp must improve for its probability to be raised.
NOTABLE_GAIN = 0.25
# The chance that a blemish is a thing and no trick of the light; and metres by which the hand may
# stray towards it.
REAL_BLEMISH, STRAY = 0.5, 0.004
# Metres from an edge within which no blemish is found, so that one so near may reach a finger.
UNINSPECTED = 0.008
# The fewest and the most seconds between two searches of an object for blemishes.
INSPECTION_PERIODS = (0.09, 1.0)
# Failed picks after which an object is set aside.
MOST_FAILURES = 3
# So many missed objects count against the cameras, if their approaches agree within this angle,
# and their grasps were less likely than this to fail together.
ONE_SIDE, BEYOND_CHANCE = math.radians(30), 1e-4
# Metres and radians by which a closed hand leaves an object off where it centres it.
CENTRED = (0.0005, math.radians(0.5))

# A bin, in metres. The most that its floor may lie above the table or the stated height, and that
# readings may lie below; how near a region's side a wall may run; and how far round an object's
# box the readings are its own.
THICKEST_FLOOR, UNDER_THE_FLOOR, WALL_ZONE, ROUND_AN_OBJECT = 0.02, 0.05, 0.06, 0.02
# Seconds between two looks at a bin.
BIN_PERIOD = 0.45

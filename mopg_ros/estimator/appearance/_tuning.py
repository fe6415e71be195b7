"""The tuned constants of appearance.

Each is judged by trial on the benchmarks' photographs and on rendered clutter, unless it is fitted.
"""

# Radii by which a pose may be off: from a fit to few matches or to a sketch; from another
# estimator; and from where the object was a moment ago.
ROUGH, PROPOSED, MOVED = 0.03, 0.05, 0.13
# Spacings, over the finest, at which an object is followed, and at which a rival is glanced at.
HELD_COARSENESS, GLANCE = 1.4, 2.0
# Log odds by which a followed object's pixels may fit worse before it is aligned afresh.
AS_BEFORE = 1.0
# A proposal's rivals that are fitted in full, and their log odds by the proposer.
MOST_RIVALS, AGAINST_PROPOSER = 2, -8.0
# The log odds of a usual score, and those that a proposal keeps whatever the pixels say.
USUAL_SCORE, PROPOSED_UNSEEN = 4.0, -3.8
# Matches that make a fit sharp; objects and modes that are aligned; and patches that make one.
MANY_MATCHES, MOST_VERIFIED, MOST_ALIGNMENTS, LEAST_PATCHES = 15, 48, 6, 8
# Radians and radii within which two modes would end in the same fit.
SAME_START = 0.03

# In a search by shape: the places that may show nothing in a round; and the modes after which a
# place is given up, if its log odds are under these.
MOST_MISSES, FIRST_ALIGNMENTS, HOPELESS = 4, 2, -8.0
# Log odds behind the best from which a mode gets only a glance, and the radii that this may be off.
OUTCLASSED, GLANCED = 14.0, 0.01
# The share of a surface with print under which it is sought by its edges even without depth.
BARE = 0.2
# Radii up to which a part is low, and the cosine of the tilt within which it may lie flat.
LOW, NEARLY_LEVEL = 0.7, 0.85
# Chances that an object rests on a declared table, and that it is below it; metres above it.
RESTING, SINKING, HEADROOM = 0.7, 0.002, 0.2
# Log odds that resting may add to existence.
MOST_FOR_RESTING = 0.5
# Log odds for a shape that is found where it was expected.
STILL_THERE = 3.0
# By how much noise raises a shape's log odds in the best of many images.
LUCKY_IMAGE = 1.0

# The log odds by which like sides may differ, and how much of that still counts.
SIDE_BIAS, BIAS_LEAK = 1.0, 0.05
# The share of what fits that another model must claim to be its rival, and its least log odds then.
RIVALRY, LEAST_LEAD = 0.6, 0.1
# Log odds of precedence for a shape that explains e times as much, and the usual depth windows.
FOR_SIZE, USUAL_FITTING = 4.0, 30.0
# The most log odds that one picture gives an object, and the evidence that goes with them.
MOST_LOG_ODDS, NO_ACCIDENT, PER_ALIGNMENT = 8.0, 16.0, 12.0

# Fitted by `python -m benchmarks fit`: the slope of each term of the likelihood; how much more it
# counts between the modes of one object, which share their light and occlusion; and how much their
# log odds by the matches count there.
SLOPES = {
    "constant": -16.2,
    "area": 1.14,
    "matching": 1.4,
    "like": 9.12,
    "unlike": -2.43,
    "foreign": -8.62,
    "colour": 3.51,
    "coinciding": 2.31,
    "bounded": 4.94,
    "faint": 11.85,
    "on": 2.23,
    "snug": 6.41,
    "behind": -19.78,
    "deep": -1.62,
    "edge": 2.13,
    "ends": 0.0,
    "goes_on": -4.3,
    "creased": 4.04,
    "cropped": -5.94,
    "parted": 6.12,
    "leaks": -10.71,
    "shaded": 0.95,
    "sunk": -8.5,
    "through": -1.52,
    "afloat": -1.55,
    "lying": 2.55,
    "rough": -4.13,
    "evidence": 0.34,
    "likeness": 0.27,
    "proposed": 2.75,
    "score": 0.62,
}
SHARPNESS = 2.16
TRUST_IN_MATCHES = 0.91

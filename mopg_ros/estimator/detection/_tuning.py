"""The tuned constants of detection.

Each says whether it is derived, fitted to the benchmarks' photographs, or judged by trial.
"""

import math

# Errors of a right match's tilt and angle in radians, and of its log size. Judged.
TILT_SIGMA, ROLL_SIGMA, SIZE_SIGMA = math.radians(18), math.radians(8), 0.12
# Squared errors, in variances, beyond which a match is out. Judged.
PIXEL_GATE, CUE_GATE = 25.0, 22.0
# The same for tilt. A flat patch looks alike when tilted the other way, so that error counts only
# up to a limit, as long as both views could see one surface. Judged.
MIRRORED_TILT, OUT_OF_SIGHT = 14.0, (2 * math.sin(math.radians(130) / 2) / TILT_SIGMA) ** 2
# Degrees of freedom of the Student's t that pixel and depth errors follow. Judged.
TAILS = 3.0
# Radians³: wrong matches spread over all rotations (derived), and over 2 in log size (judged).
ROTATION_AND_RANGE_VOLUME = 8 * math.pi**2 * 2.0

# Share of its distance from the anchor by which a feature is misplaced: by a seed among many
# matches, by one among few, and by a prediction. Judged.
SEED_SLACK, WIDE_SLACK, PREDICTION_SLACK = 0.14, 0.28, 0.06
# Matches that are few enough for a wide net to be cheap. Judged.
FEW_MATCHES = 30
# Matches on which a seed is first tried. Judged for speed.
MOST_VOTERS = 40
# Log odds against accident that a pose needs to be kept. Judged.
LEAST_EVIDENCE = -4.0

# Share by which colour and depth disagree on range, depth being the better guide. Judged.
SCALE_AGAINST_DEPTH = 0.015

# Matches whose tilt and size count, since neighbours share those errors. Judged.
CUED_MATCHES = 3

# Share of the matches' information that counts: neighbours see the same pixels. Judged.
INDEPENDENCE = 0.5
# Metres: the least span over which a wavy surface tilts. Judged.
SMALLEST_PATCH = 0.01

# Cosine of the widest angle from which a feature is found again. Judged.
LEAST_FACING = math.cos(math.radians(45))
# Squared RootSIFT distance of a match near its prediction. Judged.
MOST_DISTANCE = 0.25
# Keypoints that are compared with one feature, and matches that it keeps. Judged for speed.
MOST_NEARBY, MOST_MATCHES = 16, 2

# Matches of a model beyond which a pose needs one more to stand out from chance. Judged.
QUORUM_STEPS = (12, 100, 700)
# Share of a held pose's gain with which its mirror image competes. Judged.
NEARLY = 0.85
# Pixels to which matching again settles a fitted pose, and a prediction. Judged for speed.
FOUND_PIXELS, HELD_PIXELS = 4.0, 1.5


# Log odds against its leader at which a mode is left out. Judged.
HOPELESS = -25.0
# Squared Mahalanobis distance within which two fits found one pose. Judged.
SAME_MODE = 1.5

# Share of their gain by which two scans of the same texture differ. Judged.
TWIN_SCATTER = 0.15
# Log odds beyond which gains on different features differ only by the scan's quality. Judged.
VOTE = 3.0
# Share of a difference that counts in full, beyond what twins differ by. Judged.
TRUSTED = 0.2
# Log odds between twins that every view repeats, and that must not add up. Judged.
TWIN_BIAS = 1.0

# Log odds against a look-alike, and their slopes by three logs. Fitted, and rounded to caution.
LIKENESS, PER_FOUND, PER_EXPECTED, PER_CLUTTER = 1.7, 5.0, -2.4, -0.8
# For users' matches: a landmark's chance, and those expected per keypoint and at most. Judged.
USUAL_CHANCE, USUAL_SHARE, USUALLY_EXPECTED = 0.3, 0.02, 40.0

# Log odds, those of about four matches, under which a view is only a glimpse. Judged.
GLIMPSE = 60.0
# Log odds of a hundred to one. Derived.
PLAIN_LOG_ODDS = 4.6
# Log odds of an object beforehand, and the share of evidence that counts, since wrong matches
# cluster on similar texture. Judged.
PRIOR_LOG_ODDS, TEMPER = -3.0, 0.5
# Share of the texture's spread within which matches are one patch, and the most log odds that a
# patch has against another product with the same one. Judged.
PATCH_REACH, PATCH_LOG_ODDS = 0.5, 3.7

# Log odds that few of the shapes which clutter forms by chance reach. Judged.
CHANCE_SHAPE = -5.0
# The most that glimpses of a shape add up to: too little for a flag at the default. Judged.
GLIMPSED_SHAPE = 2.5

# The factor on all depths beyond which their unit is wrong, and not the pack. Judged.
WRONG_UNIT = 3.0
# Matches with depth that it takes to judge a size. Judged.
LEAST_DEPTHS = 8
# Shares of the range: the least relief whose lack counts, and the least misfit that counts without
# any; and times that a plane must fit better. Judged on rendered pictures and real objects.
LEAST_RELIEF, RELIEF_MISFIT, FLATTER = 0.002, 0.006, 2.5

"""The tuned constants of the cues, judged on the benchmarks' photographs and on renders."""

# The strongest cast of the light, as the log of a ratio between channels.
MOST_CAST = 0.3
# Patches of print that it takes to half believe a cast. A plain object could pass for any other.
WHITE_LAMP = 3.0
# The middle and the width of the steps at which a thing is taken to differ from its model: by the
# agreement of its hues; and by print that is foreign to it, if the rest of its print fits sharply.
HUE_AGREEMENT, FOREIGN_PRINT, SHARP_FIT = (0.22, 0.04), (0.083, 0.004), (0.845, 0.007)
# The correlation under which print is foreign.
LOW_CORRELATION = 0.55

# Metres: the error of an object's height over a table that was found in depth.
FOUND_TABLE_ERROR = 0.008

# As logs of ratios: the least by which a blemish differs in tone and in hue, and the most by which
# shade darkens. Then how many times more than the usual misfit a blemish differs.
LEAST_DIFFERENCES, DEEPEST_SHADE, STANDS_OUT = (0.22, 0.15), 0.7, 4.0
# The contrast, in the same terms, of print that cannot go unseen, and that within one colour.
LEAST_PRINT, SAME_COLOUR = 0.3, 0.03
# Metres under which a dark stripe is no shade.
NARROW = 0.014
# The share of its neighbourhood that must be so too.
BLEMISHED_SHARE = 0.12

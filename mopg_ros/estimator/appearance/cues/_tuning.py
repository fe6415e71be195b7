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

"""The tuned constants of recognition. Each is judged by trial on the benchmarks' photographs.

They decide only which poses are checked, and never how one is judged.
"""

# The focal length at which depth is searched for planes, and the steepest slope among its points.
CLOUD_FOCAL, STEEPEST = 350.0, 5.0
# Radii of the largest model beyond which a plane is no object.
PLANE_SPAN = 3.0
# Pixels of radius: under which a shape is too small to be sought, with depth and without; and at
# which its edges and its depth are taken.
LEAST_RADIUS, LEAST_RADIUS_IN_COLOUR, WORKING_RADIUS = 12.0, 28.0, 20.0
# Points on a model that form pairs, and the most pairs that one key keeps.
PAIR_POINTS, MOST_ALIKE = 350, 120
# The scene's points that form pairs, and those that vote.
MOST_SCENE_POINTS, MOST_ANCHORS = 12_000, 1500
# Directions from which a model is sketched, turns about each, and a sketch's edges and points.
VIEWS, ROLLS, EDGES, SAMPLES = 160, 32, 48, 48
# Cells of a template in a radius; the most places at which templates are tried; and the factor
# between the ranges that are tried without depth.
CELLS, MOST_PLACES, RANGE_STEP = 10, 40_000, 1.18
MOST_PLACES_IN_COLOUR = 12_000
# The best placements of templates are polished: so many, and one more for so many places.
FEWEST_PLACEMENTS, PLACES_PER_PLACEMENT = 700, 10
# For each stage of a polish: the radii by which a pose may be off at each step, and when it is
# scored. Then the share of many poses that goes on to the next stage.
POLISH_SLACKS, SURVIVING = ((0.15, 0.1, 0.07), (0.06, 0.04, 0.03)), 0.4
# The error of a brightness against white, as the log of their ratio.
TONE_ERROR = 0.7
# What a pose's score loses if edges cross all of its surface.
BUSY = 0.6
# The share of a model's smallest side that a patch of unexplained depth must have to be searched.
LEAST_PATCH = 0.2

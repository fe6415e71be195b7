"""In: a picture, and the places in it that objects explain. Out: rough poses of a model in the
rest, by its edges in colour and its shape in depth. They are yet to be checked.
"""

from mopg_ros.estimator.recognition._edge_maps import EdgeMaps
from mopg_ros.estimator.recognition._ground import NO_GROUND, Ground, ground_in
from mopg_ros.estimator.recognition._rehearsal import rehearse_recognition
from mopg_ros.estimator.recognition._search import ShapeSearch
from mopg_ros.estimator.recognition._tuning import LEAST_RADIUS, LEAST_RADIUS_IN_COLOUR

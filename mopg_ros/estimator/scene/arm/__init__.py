"""In: a robot's description and its joints. Out: where its links are, what they hide from a
camera, and what their depth says of that camera.
"""

from mopg_ros.estimator.scene.arm._figure import Balls, Figure, balls_of
from mopg_ros.estimator.scene.arm._sightings import ArmSightings

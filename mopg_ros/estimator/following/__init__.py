"""In: a video's picture, and where the beliefs put the objects. Out: whether it shows them all just
as its camera's last keyframe did, so that it need be neither measured nor smoothed.
"""

from mopg_ros.estimator.following._follower import Follower
from mopg_ros.estimator.following._imprint import Imprint, rehearse_following

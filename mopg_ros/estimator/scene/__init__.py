"""In: what is no object in a camera's pictures. Out: which way is up, whether the camera agrees
with the declared table, whether it has been knocked, and where the bin is.
"""

from mopg_ros.estimator.scene._backdrop import Backdrop
from mopg_ros.estimator.scene._bin import find_bin
from mopg_ros.estimator.scene._heights import HeightMap
from mopg_ros.estimator.scene._up import Vertical
from mopg_ros.estimator.scene._witness import Backgrounds

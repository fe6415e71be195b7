"""In: one image's hypotheses, and its picture. Out: the same, weighed and sharpened by colour,
outline and depth, with those that shape alone, the beliefs or other estimators propose.
"""

from mopg_ros.estimator.appearance._equivalents import with_equivalents
from mopg_ros.estimator.appearance._proposals import Proposed
from mopg_ros.estimator.appearance._rehearsal import rehearse_appearance
from mopg_ros.estimator.appearance._support import plane_of, supported
from mopg_ros.estimator.appearance._verification import Scope, Verification
from mopg_ros.estimator.appearance.cues import blemishes_in
from mopg_ros.estimator.modalities import Lens, straightened

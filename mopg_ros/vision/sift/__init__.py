"""SIFT (Lowe, 2004), with OpenCV's parameters and layout, so that the features of both match.

An octave passes through its blurs row by row, and only the rows that are still needed are kept.
They stay in the processor's cache, and the memory does not grow with the image's height.
"""

from mopg_ros.vision.sift._search import Effort, Found, rehearse_sift, search

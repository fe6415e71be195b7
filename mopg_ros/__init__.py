"""6-DoF object poses as mixtures of projected Gaussians."""

from pkgutil import extend_path

# The generated mopg_ros.msg lives in the colcon install space, not beside this file.
__path__ = extend_path(__path__, __name__)

"""The released name of `modelling.from_mesh`."""

from mopg_ros.modelling.from_mesh import model_from_mesh  # noqa: F401

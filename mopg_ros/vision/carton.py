"""The released name of `demo.carton`."""

from mopg_ros.demo.carton import demo_carton  # noqa: F401

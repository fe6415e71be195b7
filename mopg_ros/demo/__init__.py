"""Both nodes on a rendered carton, scored against the truth: `python -m mopg_ros.demo`."""

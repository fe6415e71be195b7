from mopg_ros.estimator.matching._candidates import by_model
from mopg_ros.estimator.matching._catalog import Catalog, Entry, Print
from mopg_ros.estimator.matching._grid import Grid, cell_at, grid_of

__all__ = ["Catalog", "Entry", "Grid", "Print", "by_model", "cell_at", "grid_of"]

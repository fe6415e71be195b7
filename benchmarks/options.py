"""What a run of the benchmarks can be asked for."""

from dataclasses import dataclass, field

from mopg_ros.estimator.settings import EstimatorSettings


@dataclass(frozen=True)
class Options:
    settings: EstimatorSettings = field(default_factory=EstimatorSettings)
    listing: bool = False
    """Print a line for each object."""
    solvers: bool = True
    """Give the photographs' matches to PoseLib and OpenCV too."""
    runs: int | None = None
    """How many rendered runs or episodes; None for as many as the targets need."""
    plot: bool = False
    """Write the plots in docs/images."""

"""Dropping light components, with an account of their mass."""

from mopg_ros._common import Array
from mopg_ros._jit import kernel
from mopg_ros.geometry.sorting import descending


@kernel
def survivors(weights: Array, max_mass: float, keep: int) -> tuple[Array, float]:
    """The rows that stay, heaviest first, and the weight of the others.

    The lightest go while they weigh at most max_mass together, or more than `keep` remain.
    """
    order, count, dropped = descending(weights), len(weights), 0.0
    while count > 1 and (
        count > keep or dropped + weights[order[count - 1]] <= max_mass * (1 + 1e-12)
    ):
        count -= 1
        dropped += weights[order[count]]
    return order[:count], dropped

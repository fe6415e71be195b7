"""How an object may be held, as far as its shape does not tell."""

from dataclasses import dataclass

from mopg_ros._common import Array


@dataclass(frozen=True, eq=False)
class Handling:
    """In the model's frame, in metres."""

    mass: float | None = None
    """Kilograms."""
    centre_of_mass: Array | None = None
    """(3,) None for that of a uniform solid."""
    keep_off: tuple[Array, ...] = ()
    """The lowest and highest corners (2, 3) of boxes that the hand must not touch."""
    free_side: Array | None = None
    """(3,) the outward unit normal of the side on which it is to be put down."""

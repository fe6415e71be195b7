"""What every layer shares: the array alias and the error for a user's mistake."""

from typing import Any

from numpy.typing import NDArray

Array = NDArray[Any]


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""

"""What every layer shares: the array alias, the error for a user's mistake, and small tools."""

import difflib
import importlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from functools import wraps
from typing import Any, TypeVar
from weakref import WeakKeyDictionary

from numpy.typing import NDArray

_Key = TypeVar("_Key")
_Value = TypeVar("_Value")

Array = NDArray[Any]
Complain = Callable[[str], None]
"""Takes one line about a problem that does not stop the work."""


class InputError(ValueError):
    """Bad input. The message is one line that names the cause."""


@contextmanager
def inside_of(place: str) -> Iterator[None]:
    """Put the place in front of an error's message."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from None


def remember(latest: dict[_Key, _Value], key: _Key, value: _Value, most: int) -> None:
    """Store a value, and forget the one stored longest ago if that makes too many."""
    latest.pop(key, None)
    latest[key] = value
    if len(latest) > most:
        del latest[next(iter(latest))]


def weakly_cached(work: Callable[[_Key], _Value]) -> Callable[[_Key], _Value]:
    """Work something out once for each model, and let it go when the model does."""
    results: WeakKeyDictionary[_Key, _Value] = WeakKeyDictionary()

    @wraps(work)
    def recalled(key: _Key) -> _Value:
        if key not in results:
            results[key] = work(key)
        return results[key]

    return recalled


def nearest_word(word: str, known: Collection[str], likeness: float) -> str | None:
    """The known word that a misspelt one may stand for."""
    return next(iter(difflib.get_close_matches(word[:200], known, 1, likeness)), None)


def extra(module: str, name: str, purpose: str, package: str = "") -> Any:
    """A module that comes with an optional extra. `package` is pip's name, if that differs."""
    try:
        return importlib.import_module(module)
    except ImportError:
        package = package or module.replace("_", "-")
        raise InputError(
            f"{purpose} needs `pip install {package}`, or the extra `{name}`"
        ) from None

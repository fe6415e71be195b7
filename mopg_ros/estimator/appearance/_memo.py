"""What is worked out once for each model, and goes when the model does."""

from collections.abc import Callable
from functools import wraps
from typing import TypeVar
from weakref import WeakKeyDictionary

from mopg_ros.estimator.matching import KnownModel

_Result = TypeVar("_Result")


def weakly_cached(work: Callable[[KnownModel], _Result]) -> Callable[[KnownModel], _Result]:
    results: WeakKeyDictionary[KnownModel, _Result] = WeakKeyDictionary()

    @wraps(work)
    def recalled(known: KnownModel) -> _Result:
        if known not in results:
            results[known] = work(known)
        return results[known]

    return recalled

"""The types that every layer shares, and a signature that two functions share."""

import functools
import inspect
from collections.abc import Callable
from typing import Any, TypeVar, cast

from numpy.typing import NDArray

Array = NDArray[Any]

Function = TypeVar("Function", bound=Callable[..., Any])


def takes_arguments_of(model: Function) -> Callable[[Callable[..., Any]], Function]:
    """Give a function another's signature and defaults. It is handed every argument by name."""
    signature = inspect.signature(model)

    def decorate(function: Callable[..., Any]) -> Function:
        @functools.wraps(function)
        def bound(*args: Any, **kwargs: Any) -> Any:
            arguments = signature.bind(*args, **kwargs)
            arguments.apply_defaults()
            return function(**arguments.arguments)

        vars(bound)["__signature__"] = signature
        return cast("Function", bound)

    return decorate

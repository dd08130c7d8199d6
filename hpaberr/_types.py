"""The types that every layer shares, and those that tell a type checker what a boost returns."""

from collections.abc import Callable
from typing import Any, Concatenate, ParamSpec, Protocol, TypeVar, cast, overload

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[Any]
Maps = NDArray[np.floating[Any]]
Alm = NDArray[np.complexfloating[Any, Any]]

P = ParamSpec("P")


class _Dressed(Protocol):
    """A Quantity. astropy ships no types, and its own name would match anything."""

    @property
    def unit(self) -> Any: ...


Dressed = TypeVar("Dressed", bound=_Dressed)
MaskedMaps = np.ma.MaskedArray[Any, np.dtype[np.floating[Any]]]


class _OfMaps(Protocol[P]):
    @overload
    def __call__(
        self, map: np.ma.MaskedArray[Any, Any], *args: P.args, **kwargs: P.kwargs
    ) -> MaskedMaps: ...
    @overload
    def __call__(self, map: Dressed, *args: P.args, **kwargs: P.kwargs) -> Dressed: ...
    @overload
    def __call__(self, map: ArrayLike, *args: P.args, **kwargs: P.kwargs) -> Maps: ...


class _OfAlm(Protocol[P]):
    @overload
    def __call__(self, alm: Dressed, *args: P.args, **kwargs: P.kwargs) -> Dressed: ...
    @overload
    def __call__(self, alm: ArrayLike, *args: P.args, **kwargs: P.kwargs) -> Alm: ...


def keeps_kind_of_map(function: Callable[Concatenate[ArrayLike, P], Maps]) -> _OfMaps[P]:
    """Declare that a masked array or a Quantity comes back as one. It changes nothing."""
    return cast("_OfMaps[P]", function)


def keeps_kind_of_alm(function: Callable[Concatenate[ArrayLike, P], Alm]) -> _OfAlm[P]:
    """Declare that a Quantity comes back as one. It changes nothing."""
    return cast("_OfAlm[P]", function)

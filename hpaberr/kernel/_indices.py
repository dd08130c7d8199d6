"""The broadcast arguments of the functions that give single elements."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from .. import _checks
from .._types import Array
from ..velocity import as_betas

#: The kernel is exact to rounding when its series stops here.
ROUNDING = 1e-16


class Indices:
    """Two multipoles, m and the sky convention's β, as flat arrays of one length."""

    def __init__(self, ls: dict[str, Any], m: Any, beta: Any, convention: str = "sky") -> None:
        sign = 1 if _checks.choice("convention", convention, ("sky", "photon")) == "sky" else -1
        arrays = [_checks.integers(name, value) for name, value in ls.items()]
        arrays += [_checks.integers("m", m, -_checks.MAX_LMAX), sign * as_betas(beta)]
        self.shape = np.broadcast_shapes(*(array.shape for array in arrays))
        _checks.memory(160 * np.prod(self.shape, dtype=float), "this table", "ask for less at once")
        self.row, self.column, self.m, self.beta = (a.ravel() for a in np.broadcast_arrays(*arrays))

    def exist(self, spin: int = 0) -> Array:
        """The places where both multipoles have a harmonic of this m and spin."""
        lowest = np.maximum(np.abs(self.m), abs(spin))
        return np.flatnonzero(np.minimum(self.row, self.column) >= lowest)

    def wrap(self, values: Array) -> Any:
        """Flat values in the broadcast shape: a scalar for scalar arguments."""
        return values.reshape(self.shape)[()]


def groups(keys: Array, places: Array) -> Iterator[tuple[Any, Array]]:
    """Each distinct key among keys[places], with the places that hold it."""
    places = places[np.argsort(keys[places], kind="stable")]
    distinct, starts = np.unique(keys[places], return_index=True)
    return zip(distinct.tolist(), np.split(places, starts[1:]), strict=False)

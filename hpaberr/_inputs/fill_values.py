"""Values that stand in a map's gaps without being declared, such as 0 or −32768."""

import numpy as np

from .._types import Array
from . import arrays

SAMPLE = 100_000
#: A fill value is this many times as common as the nearest other. That passes over the ties in
#: a map that is rounded to integers, or was made finer by healpy.ud_grade.
_COMMONER = 3


def sample(values: Array) -> Array:
    """Some of a row's values from all over it, without UNSEEN, NaN or infinities."""
    some = values[:: len(values) // SAMPLE | 1]
    return some[np.isfinite(some) & ~arrays.is_unseen(some)]


def find(values: Array) -> list[float]:
    """The values of a row that repeat far too often to be data. All of the row must be known.

    Zero and the two extremes are tried, and the commonest value.
    """
    if not values.size:
        return []
    levels, counts = np.unique(sample(values), return_counts=True)
    suspects = {0.0, float(values.min()), float(values.max()), float(levels[counts.argmax()])}
    return [value for value in sorted(suspects) if _is_fill_value(values, value)]


def _is_fill_value(values: Array, value: float) -> bool:
    count = np.count_nonzero(values == value)
    if count <= 2 * _COMMONER or count == len(values):
        return False
    below = values.max(where=values < value, initial=-np.inf)
    above = values.min(where=values > value, initial=np.inf)
    usual = max(np.count_nonzero(values == other) for other in (below, above))
    return bool(count > _COMMONER * (usual + 1))


def is_far_from_the_rest(some: Array, value: float) -> bool:
    """Whether a value lies outside the rest of a `sample`, by more than its middle's spread."""
    others = some[some != value]
    if not others.size:
        return False
    lowest, low, high, highest = np.percentile(others, [0, 16, 84, 100])
    return bool(max(lowest - value, value - highest) > high - low)

"""Values that stand in a map's gaps without being declared, such as 0 or −32768."""

from typing import NamedTuple

import numpy as np

from .._types import Array
from . import arrays

SAMPLE = 100_000
#: A fill value is this many times as common as the nearest other. That passes over the ties in
#: a map that is rounded to integers, or was made finer by healpy.ud_grade.
_COMMONER = 3


class Suspect(NamedTuple):
    """A value that may be no data, and the number of pixels that hold it."""

    value: float
    pixels: int
    #: Whether it repeats far too often to be data.
    is_common: bool
    #: Whether it lies outside the other values, by more than the spread of their middle.
    is_far: bool


def sample(values: Array) -> Array:
    """Some of a row's values from all over it, without UNSEEN, NaN or infinities."""
    sampled = values[:: len(values) // SAMPLE | 1]
    return sampled[np.isfinite(sampled) & ~arrays.is_unseen(sampled)]


def find(values: Array) -> list[Suspect]:
    """Try zero, the two extremes and the commonest value of a row, all of which must be known."""
    sampled = sample(values)
    if not sampled.size:
        return []
    levels, counts = np.unique(sampled, return_counts=True)
    tried = {0.0, float(values.min()), float(values.max()), float(levels[counts.argmax()])}
    suspects = (
        _as_suspect(values, sampled, value) for value in sorted(tried) if np.isfinite(value)
    )
    return [suspect for suspect in suspects if 0 < suspect.pixels < len(values)]


def _as_suspect(values: Array, sampled: Array, value: float) -> Suspect:
    count = int(np.count_nonzero(values == value))
    is_common = False
    if count > 2 * _COMMONER:
        near = _around(values, sampled, value)
        below = near.max(where=near < value, initial=-np.inf)
        above = near.min(where=near > value, initial=np.inf)
        usual = max(int(np.count_nonzero(near == other)) for other in (below, above))
        is_common = count > _COMMONER * (usual + 1)
    others = sampled[sampled != value]
    lowest, low, high, highest = np.percentile(others if others.size else value, [0, 16, 84, 100])
    is_far = max(lowest - value, value - highest) > high - low
    return Suspect(value, count, is_common, bool(is_far))


def _around(values: Array, sampled: Array, value: float) -> Array:
    """The values from the sample's next below this one to its next above, which are few."""
    low = sampled.max(where=sampled < value, initial=-np.inf)
    high = sampled.min(where=sampled > value, initial=np.inf)
    return values[(values >= low) & (values <= high)]

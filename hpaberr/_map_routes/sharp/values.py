"""The range of a field's values, as the treatment of sharp pixels needs to know it."""

import sys
from typing import NamedTuple

import numpy as np

from ..._sphere import grids
from ..._threads import Workers
from ..._types import Array

_SAMPLE = 8192
#: A sky's *usual lowest* value has this share of the pixels below it, so that no one pixel sets it.
_RARE = 1e-3
#: No ringing is this many times the range of a map.
_DEEPEST_RINGING = 10


class Values(NamedTuple):
    """The known values of a scalar, or of Q and U."""

    low: float
    high: float
    is_uniform: bool
    is_scalar: bool
    #: Some values of the first row from all over the sky, in order.
    sample: Array

    @property
    def scale(self) -> float:
        """The largest size of any value."""
        return max(self.high, -self.low, sys.float_info.min)

    @property
    def is_positive(self) -> bool:
        return self.is_scalar and self.low >= 0

    @property
    def may_turn_negative(self) -> bool:
        return self.is_positive and self.low < _DEEPEST_RINGING * (self.high - self.low)

    def is_fainter_than(self, share: float) -> bool:
        """Whether it is positive, and in parts has under this share of its peak."""
        return self.is_positive and 0 < self.usual_lowest_nonzero < share * self.scale

    @property
    def usual_lowest(self) -> float:
        return _usual_lowest(self.sample)

    @property
    def usual_lowest_nonzero(self) -> float:
        return _usual_lowest(self.sample[self.sample != 0])

    @property
    def background(self) -> float | None:
        """A value that most pixels have, or else the usual lowest if many have that."""
        sample = self.sample
        if self.is_uniform or not sample.size:
            return None
        middle = float(sample[len(sample) // 2])
        if 2 * np.count_nonzero(sample == middle) > len(sample):
            return middle
        is_common = np.count_nonzero(sample == self.usual_lowest) > max(10 * _RARE * len(sample), 1)
        return self.usual_lowest if is_common else None


def _usual_lowest(sample: Array) -> float:
    return float(sample[int(_RARE * len(sample))]) if sample.size else 0.0


def values_of(maps: Array, unknown: Array | None, workers: Workers) -> Values:
    """Those of contiguous maps, apart from the pixels that are unknown."""
    low, high = grids.ranges(maps, unknown, workers)
    step = maps.shape[1] // _SAMPLE | 1
    sample = maps[0, ::step] if unknown is None else maps[0, ::step][~unknown[0, ::step]]
    return Values(
        low=float(low.min()),
        high=float(high.max()),
        is_uniform=not (low < high).any(),
        is_scalar=len(maps) == 1,
        sample=np.sort(sample),
    )

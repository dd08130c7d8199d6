"""The range of a field's values, as the treatment of sharp pixels needs to know it."""

import sys

import numpy as np

from ..._sphere import grids
from ..._threads import Workers
from ..._types import Array

_SAMPLE = 8192
#: A sky's *usual lowest* value has this share of the pixels below it, so that no one pixel sets it.
_RARE = 1e-3
#: No ringing is this many times the range of a map.
_DEEPEST_RINGING = 10


class Values:
    """Those of a scalar, or of Q and U, apart from the pixels that are unknown."""

    def __init__(self, maps: Array, unknown: Array | None, workers: Workers) -> None:
        lows, highs = grids.ranges(maps, unknown, workers)
        self.low = float(lows.min())
        #: The largest size of any value.
        self.scale = max(float(highs.max()), -self.low, sys.float_info.min)
        self.is_uniform = not (lows < highs).any()
        self.is_scalar = len(maps) == 1
        self.is_positive = self.is_scalar and self.low >= 0
        spread = self.scale - self.low
        self.may_turn_negative = self.is_positive and self.low < _DEEPEST_RINGING * spread
        at = np.s_[0, :: maps.shape[1] // _SAMPLE | 1]
        self._sample = np.sort(maps[at] if unknown is None else maps[at][~unknown[at]])
        self.usual_lowest = _usual_lowest(self._sample)
        self.usual_lowest_nonzero = _usual_lowest(self._sample[self._sample != 0])

    def is_fainter_than(self, share: float) -> bool:
        """Whether it is positive, and in parts has under this share of its peak."""
        return self.is_positive and 0 < self.usual_lowest_nonzero < share * self.scale

    def background(self) -> float | None:
        """A value that most pixels have, or else the usual lowest if many have that."""
        sample = self._sample
        if sample.size and 2 * np.count_nonzero(sample == sample[len(sample) // 2]) > len(sample):
            return float(sample[len(sample) // 2])
        is_common = np.count_nonzero(sample == self.usual_lowest) > max(10 * _RARE * len(sample), 1)
        return self.usual_lowest if is_common else None


def _usual_lowest(sample: Array) -> float:
    return float(sample[int(_RARE * len(sample))]) if sample.size else 0.0

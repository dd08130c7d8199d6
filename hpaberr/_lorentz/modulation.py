"""The factor by which a boost brightens each pixel."""

from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._inputs.units import reduced_frequency
from .._types import Array
from .emission import anisotropy_factor


class Modulation(NamedTuple):
    """D^weight, or the factor for K_CMB at x = hν/kT0."""

    weight: float
    x: float | None
    inverse: bool

    @classmethod
    def checked(
        cls, weight: Any, frequency: Any, rapidity: float, dtype: Any, inverse: bool = False
    ) -> "Modulation":
        weight = _checks.doppler_weight(weight, rapidity, dtype)
        if frequency is None:
            return cls(weight, None, inverse)
        if weight != 1:
            raise ValueError("frequency sets the Doppler factor itself: drop doppler_weight or it")
        x = reduced_frequency(frequency)
        with np.errstate(over="ignore", under="ignore"):
            ends = anisotropy_factor(np.exp([-rapidity, rapidity]), x)
        largest = float(np.finfo(dtype).max) ** 0.5
        if ends.max() > largest or (inverse and ends.min() < 1 / largest):
            raise ValueError(
                f"the Doppler factor at {frequency} overflows {np.dtype(dtype)} at this speed: "
                "lower beta or the frequency, or use double precision"
            )
        return cls(weight, x, inverse)

    def __call__(self, doppler: Array) -> Array:
        """The factor, given D for the motion that is applied (the opposite one, in a deboost)."""
        if self.x is None:
            return doppler if self.weight == 1 else doppler**self.weight
        if self.inverse:
            return 1 / anisotropy_factor(1 / doppler, self.x)
        return anisotropy_factor(doppler, self.x)

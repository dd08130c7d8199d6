"""The factor by which a boost brightens each pixel."""

from typing import Any, NamedTuple

import numpy as np

from .. import _checks
from .._types import Array
from . import emission


class Modulation(NamedTuple):
    """D^weight, or the law of some emission at one frequency."""

    weight: float
    law: emission.Law | None
    inverse: bool

    @classmethod
    def checked(
        cls,
        *,
        weight: Any,
        frequency: Any,
        spectrum: Any,
        rapidity: float,
        dtype: Any = np.float64,
        inverse: bool = False,
    ) -> "Modulation":
        weight, cmb = _checks.doppler_weight(weight, rapidity, dtype), emission.is_cmb(spectrum)
        if frequency is None:
            if not cmb:
                raise ValueError("a spectrum needs the frequency of the map: give that too")
            return cls(weight, None, inverse)
        if weight != 1:
            raise ValueError("frequency sets the Doppler factor itself: drop doppler_weight or it")
        law = emission.law_of(spectrum, frequency)
        with np.errstate(over="ignore", under="ignore"):
            factors = law(np.exp(np.linspace(-rapidity, rapidity, 513)))
        largest = float(np.finfo(dtype).max) ** 0.5
        if inverse and not cmb and factors.min() <= 0:
            raise ValueError(
                f"at this speed a null of the spectrum is shifted to {frequency} on part of the "
                "sky, where the map holds nothing to deboost: use a map at another frequency"
            )
        if not np.abs(factors).max() <= largest or (inverse and factors.min() < 1 / largest):
            raise ValueError(
                f"the Doppler factor at {frequency} overflows {np.dtype(dtype)} at this speed: "
                "lower beta or the frequency, or use double precision"
            )
        return cls(weight, law if cmb else emission.quickened(law, rapidity), inverse)

    def __call__(self, doppler: Array) -> Array:
        """The factor, given D for the motion that is applied (the opposite one, in a deboost)."""
        if self.law is None:
            return doppler if self.weight == 1 else doppler**self.weight
        return 1 / self.law(1 / doppler) if self.inverse else self.law(doppler)

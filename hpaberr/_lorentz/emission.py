"""How a boost changes the brightness of emission that is seen at one frequency."""

import math

import numpy as np

from .._types import Array


def anisotropy_factor(doppler: Array, x: float) -> Array:
    """sinh²(x/2) / (D sinh²(x/2D)), which takes the place of D. This form cannot overflow."""
    return np.exp(x - x / doppler) * (math.expm1(-x) / np.expm1(-x / doppler)) ** 2 / doppler


def monopole_excess(excess: Array, x: float) -> Array:
    """The linearised temperature, over T0, of a black body at T0 (1 + excess), less that of T0."""
    shift = x * excess / (1 + excess)
    return np.expm1(shift) / x * math.expm1(-x) / np.expm1(shift - x)

"""How a boost changes the brightness of emission that is seen at one frequency.

I_ν/ν³ is invariant. So a sky whose spectrum is f(ν) takes the factor D³ f(ν/D) / f(ν), which this
calls its law. x is hν/kT0 throughout.
"""

import functools
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial

from .._types import Array

#: The factor that takes the place of D^d, as a function of D.
EmissionLaw = Callable[[Array], Array]


class Modulation(NamedTuple):
    """D^weight, or the law of some emission at one frequency."""

    weight: float
    emission_law: EmissionLaw | None
    inverse: bool

    def __call__(self, doppler: Array) -> Array:
        """The factor, given D for the motion that is applied (the opposite one, in a deboost)."""
        law = self.emission_law
        if law is None:
            return doppler if self.weight == 1 else doppler**self.weight
        return 1 / law(1 / doppler) if self.inverse else law(doppler)

    @property
    def first_order_weight(self) -> float:
        """The d that gives the same factor at low speed."""
        return self.weight if self.emission_law is None else first_order_weight(self.emission_law)


#: d = 0, which leaves the brightness as it is.
NO_MODULATION = Modulation(0, None, inverse=False)


def anisotropy_factor(doppler: Array, x: float) -> Array:
    """The law of CMB anisotropies, sinh²(x/2) / (D sinh²(x/2D)), in a form that cannot overflow."""
    return np.exp(x - x / doppler) * (math.expm1(-x) / np.expm1(-x / doppler)) ** 2 / doppler


def tsz_factor(doppler: Array, x: float) -> Array:
    """The law of thermal SZ, whose spectrum is that of anisotropies times x coth(x/2) − 4."""
    shifted = x / doppler
    ratio = (shifted / np.tanh(shifted / 2) - 4) / (x / np.tanh(x / 2) - 4)
    return anisotropy_factor(doppler, x) * ratio


def grey_body_factor(doppler: Array, x: float, index: float) -> Array:
    """The law of ν^index B_ν(T), such as thermal dust. Here x is hν/kT."""
    return doppler**-index * np.exp(x - x / doppler) * math.expm1(-x) / np.expm1(-x / doppler)


def power_law_factor(doppler: Array, index: float) -> Array:
    """The law of I_ν ∝ ν^index."""
    return doppler ** (3 - index)


def monopole_excess(excess: Array, x: float | None) -> Array:
    """The linearised temperature, over T0, of a black body at T0 (1 + excess), less that of T0.

    With no x it is the true temperature.
    """
    if x is None:
        return excess
    shift = x * excess / (1 + excess)
    return np.expm1(shift) / x * math.expm1(-x) / np.expm1(shift - x)


def first_order_weight(law: EmissionLaw) -> float:
    """d = 3 − dln f/dln ν, from a five-point difference that is good to about 1e-11."""
    step = 1e-4
    return float(law(np.exp(step * np.array([-2, -1, 1, 2]))) @ [1, -8, 8, -1] / (12 * step))


def approximated(law: EmissionLaw, rapidity: float) -> EmissionLaw:
    """A polynomial or a spline in place of a slow law, if one gives it for every D of the boost."""
    ends = np.exp(max(abs(rapidity), 1e-4) * np.array([-1, 1]))
    doppler = ends.mean() + np.ptp(ends) / 2 * np.cos(np.linspace(0, np.pi, 513))
    exact = law(doppler)
    for degree in (4, 6, 10, 16):
        fit = Chebyshev.fit(doppler, exact, degree).convert(ends, Polynomial)
        if (np.abs(fit(doppler) - exact) <= 1e-13 * np.abs(exact)).all():
            return functools.partial(_horner, fit)
    from scipy.interpolate import CubicSpline  # slow to load, and seldom needed

    for pieces in (1024, 8192):
        # The even points are the knots, and the odd ones test the spline between them.
        logs = np.linspace(-1, 1, 2 * pieces + 1) * np.log(ends[1])
        exact = law(np.exp(logs))
        spline = CubicSpline(logs[::2], exact[::2])
        if (np.abs(spline(logs) - exact) <= 1e-12 * np.abs(exact)).all():
            break
    else:
        return law
    return lambda doppler: spline(np.log(doppler))


def _horner(polynomial: Polynomial, doppler: Array) -> Array:
    offset, scale = polynomial.mapparms()
    t = (doppler + offset / scale) * scale
    out = np.full(doppler.shape, polynomial.coef[-1])
    for coefficient in polynomial.coef[-2::-1]:
        out *= t
        out += coefficient
    return out

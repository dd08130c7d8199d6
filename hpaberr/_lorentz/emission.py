"""How a boost changes the brightness of emission that is seen at one frequency."""

import functools
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from astropy import units
from numpy.polynomial import Chebyshev, Polynomial

from .. import _checks
from .._inputs.units import T_CMB, gigahertz, in_kelvin, reduced_frequency
from .._types import Array

SPECTRA = ("cmb", "tsz")
_NOT_PER_HERTZ = (units.K, units.W / units.m**3, units.W / units.m**3 / units.sr)
#: The factor that takes the place of D^d, as a function of D.
Law = Callable[[Array], Array]


def is_cmb(spectrum: Any) -> bool:
    """Whether the option, which this checks, is the default."""
    return not callable(spectrum) and _checks.choice("spectrum", spectrum, SPECTRA) == "cmb"


def law_of(spectrum: Any, frequency: Any, T0: Any = T_CMB) -> Law:
    """D³ f(ν/D) / f(ν), for a spectrum f that is named or is the user's function."""
    if is_cmb(spectrum):
        return functools.partial(anisotropy_factor, x=reduced_frequency(frequency, T0))
    if callable(spectrum):
        law: Law = _UsersLaw(spectrum, frequency)
    else:
        law = functools.partial(_tsz_factor, x=reduced_frequency(frequency, T0))
    with np.errstate(all="ignore"):
        steady = abs(first_order_weight(law)) <= _checks.MAX_DOPPLER_WEIGHT
    if not steady:
        raise ValueError(_NULL.format(frequency))
    return law


_NULL = (
    "the spectrum has a null at or near {} (thermal SZ has one at 217.5 GHz), or is too steep "
    "there, so a map at that frequency does not tell the boosted one: use another frequency"
)


def first_order_weight(law: Law) -> float:
    """d = 3 − dln f/dln ν, from differences that are good to about 1e-11."""
    step = 1e-4
    return float(law(np.exp(step * np.array([-2, -1, 1, 2]))) @ [1, -8, 8, -1] / (12 * step))


def quickened(law: Law, rapidity: float) -> Law:
    """A polynomial or a spline in place of the law, if one gives it for every D of this boost."""
    ends = np.exp(max(abs(rapidity), 1e-4) * np.array([-1, 1]))
    doppler = ends.mean() + np.ptp(ends) / 2 * np.cos(np.linspace(0, np.pi, 513))
    exact = law(doppler)
    for degree in (4, 6, 10, 16):
        fit = Chebyshev.fit(doppler, exact, degree).convert(ends, Polynomial)
        if (np.abs(fit(doppler) - exact) <= 1e-13 * np.abs(exact)).all():
            return functools.partial(_horner, fit)
    from scipy.interpolate import CubicSpline  # slow to load, and seldom needed

    for pieces in (1024, 8192):
        logs = np.linspace(-1, 1, 2 * pieces + 1) * np.log(ends[1])
        exact = law(np.exp(logs))
        table = CubicSpline(np.arange(pieces + 1), exact[::2]).c
        spline = functools.partial(_spline, table, pieces / (2 * logs[-1]))
        if (np.abs(spline(np.exp(logs)) - exact) <= 1e-12 * np.abs(exact)).all():
            return spline
    return law


def _spline(table: Array, pieces_per_log: float, doppler: Array) -> Array:
    t = np.log(doppler) * pieces_per_log + table.shape[1] / 2
    piece = np.minimum(t.astype(np.intp), table.shape[1] - 1)
    t -= piece
    out = table[0].take(piece)
    for row in table[1:]:
        out *= t
        out += row.take(piece)
    return out


def _horner(polynomial: Polynomial, doppler: Array) -> Array:
    offset, scale = polynomial.mapparms()
    t, out = (doppler + offset / scale) * scale, np.full(doppler.shape, polynomial.coef[-1])
    for coefficient in polynomial.coef[-2::-1]:
        out *= t
        out += coefficient
    return out


class _UsersLaw:
    """Calls a user's function from one thread at a time, and checks all that it returns."""

    def __init__(self, function: Callable[[Any], Any], frequency: Any) -> None:
        self._function, self._gigahertz = function, gigahertz(frequency)
        self._lock, self._unit = threading.Lock(), None
        self._here = self._intensity(np.array([self._gigahertz]))[0]
        if not self._here:
            raise ValueError(_NULL.format(frequency))

    def __call__(self, doppler: Array) -> Array:
        return doppler**3 * (self._intensity(self._gigahertz / doppler) / self._here)

    def _intensity(self, nu: Array) -> Array:
        with self._lock, np.errstate(all="ignore"):
            try:
                values = self._function(nu * units.GHz)
            except (TypeError, ValueError):
                values = None
            if np.shape(values) != nu.shape:  # it may take just one frequency at a time
                values = [self._one(one) for one in nu * units.GHz]
            try:
                values = units.Quantity(
                    np.ma.filled(values, np.nan) if np.ma.isMA(values) else values, self._unit
                )
            except (TypeError, ValueError):
                values = None
        if values is None or values.shape != nu.shape or values.dtype.kind == "c":
            raise ValueError(
                "spectrum must return one real intensity for each frequency, in one unit"
            )
        if self._unit is None and in_kelvin(values.unit).is_equivalent(_NOT_PER_HERTZ):
            raise ValueError(
                f"spectrum returns {values.unit}: it must give I_ν, per unit frequency"
            )
        self._unit = values.unit
        if not (finite := np.isfinite(values.value)).all():
            raise ValueError(
                f"spectrum returns {values[~finite][0]} at {nu[~finite][0]:.6g} GHz: it must be "
                "finite at every frequency that the boost shifts to the one observed"
            )
        return values.value.astype(np.float64)

    def _one(self, nu: units.Quantity) -> Any:
        try:
            return self._function(nu)
        except (TypeError, ValueError) as error:
            raise ValueError(
                f"spectrum fails at {nu:.6g} ({error}): it must take a frequency with its unit"
            ) from error


def _tsz_factor(doppler: Array, x: float) -> Array:
    def shape(x: Any) -> Any:
        return x / np.tanh(x / 2) - 4

    return anisotropy_factor(doppler, x) * shape(x / doppler) / shape(x)


def anisotropy_factor(doppler: Array, x: float) -> Array:
    """sinh²(x/2) / (D sinh²(x/2D)), which takes the place of D. This form cannot overflow."""
    return np.exp(x - x / doppler) * (math.expm1(-x) / np.expm1(-x / doppler)) ** 2 / doppler


def monopole_excess(excess: Array, x: float) -> Array:
    """The linearised temperature, over T0, of a black body at T0 (1 + excess), less that of T0."""
    shift = x * excess / (1 + excess)
    return np.expm1(shift) / x * math.expm1(-x) / np.expm1(shift - x)

"""The options that set the Doppler factor: a weight, or a frequency and a spectrum."""

import contextlib
import functools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from astropy import units

from .. import _checks
from .._lorentz import emission
from .._lorentz.emission import Modulation
from .._messages import Option
from .._types import Array
from .arrays import is_several
from .options import Options
from .unit_names import UnitName
from .units import T_CMB, base_powers, gigahertz, reduced_frequency

#: Thermal dust's temperature in kelvin and its index (Planck Collaboration 2020, A&A 641, A11).
_DUST_KELVIN = 19.6
_DUST_INDEX = 1.53
#: α in I_ν ∝ ν^α, as in the Python Sky Model. In brightness temperature they are less by 2.
_POWER_LAWS = {"synchrotron": -1.1, "free-free": -0.14}
SPECTRA = ("cmb", "tsz", "dust", *_POWER_LAWS)
#: Below this many GHz the sky is synchrotron and free-free emission.
RADIO = 10
#: A rapidity below which a polynomial of degree 4 gives the usual laws.
_SLOW = 0.003
_PER_METRE = (units.W / units.m**3, units.W / units.m**3 / units.sr)
_NULL = (
    "the spectrum has a null at or near {} (thermal SZ has one at 217.5 GHz), or is too steep "
    "there, so a map at that frequency does not tell the boosted one: use another frequency"
)


def modulation_of(
    options: Options, rapidity: float, dtype: Any = np.float64, *, inverse: bool = False
) -> Modulation:
    """The factor that the options ask for, if it can be represented at this speed."""
    weight = _checks.doppler_weight(options.weight, rapidity, dtype)
    frequency = options.frequency
    spectrum = options.spectrum
    cmb = is_cmb(spectrum)
    if frequency is None:
        if not cmb:
            raise ValueError("a spectrum needs the frequency of the map: give that too")
        return Modulation(weight, None, inverse)
    if options.doppler_weight is not None:
        raise ValueError(
            "frequency sets the Doppler factor itself: drop doppler_weight, or drop frequency"
        )
    law = law_of(spectrum, frequency)
    with np.errstate(over="ignore", under="ignore"):
        factors = law(np.exp(np.linspace(-rapidity, rapidity, 513)))
    largest = float(np.finfo(dtype).max) ** 0.5
    if inverse and not cmb and factors.min() < 0:
        raise ValueError(
            f"at this speed a null of the spectrum is shifted to {frequency} on part of the "
            "sky, where the map holds nothing to deboost: use a map at another frequency"
        )
    if not np.abs(factors).max() <= largest or (inverse and factors.min() < 1 / largest):
        raise ValueError(
            f"the Doppler factor at {frequency} overflows {np.dtype(dtype)} at this speed: "
            "lower beta or the frequency, or use double precision"
        )
    # At low speed a short polynomial is quicker than even the simplest law.
    if callable(spectrum) or spectrum == "tsz" or abs(rapidity) < _SLOW:
        law = emission.approximated(law, rapidity)
    return Modulation(weight, law, inverse)


def check_doppler_factor(stated: UnitName, options: Options, *, is_drawn: bool = False) -> None:
    """Refuse a sky whose unit or frequency shows that the CMB's Doppler factor is not its own.

    A picture is drawn with that factor all the same.
    """
    if stated.is_nonlinear and (options.weight != 0 or options.frequency is not None):
        raise ValueError(
            f"the sky is in {stated.text}, which a Doppler factor does not scale: convert it to a "
            f"linear unit, or for aberration alone use {Option('doppler_weight', 0)}"
        )
    if is_drawn or options.doppler_weight is not None or options.spectrum is not None:
        return
    if stated.is_not_cmb:
        kind = "an intensity" if stated.is_intensity else "a Rayleigh-Jeans temperature"
        cause = f"the sky is {kind}, in {stated.text}"
    elif (frequency := options.frequency) is not None and min(
        map(gigahertz, each_frequency(frequency))
    ) < RADIO:
        cause = f"at {frequency} the CMB's ripples are not what a map shows"
    else:
        return
    with_frequency = f" with {Option('frequency')}" if options.frequency is None else ""
    raise ValueError(
        f"{cause}, so the Doppler factor depends on its emission: give {Option('spectrum')}"
        f"{with_frequency}, or give {Option('doppler_weight')}, which is 3 − α for I ∝ ν^α"
    )


def each_frequency(frequency: Any) -> list[Any]:
    """One frequency, or those of a stack. A table's column gives them its unit as a Quantity."""
    if getattr(frequency, "unit", None) is not None:
        frequency = units.Quantity(frequency)
    return list(frequency) if is_several(frequency) else [frequency]


def is_cmb(spectrum: Any) -> bool:
    """Whether the option, which this checks, names the CMB or is left out."""
    if spectrum is None:
        return True
    return not callable(spectrum) and _checks.choice("spectrum", spectrum, SPECTRA) == "cmb"


def law_of(spectrum: Any, frequency: Any, T0: Any = T_CMB) -> emission.EmissionLaw:
    """D³ f(ν/D) / f(ν), for a spectrum f that is named or is the user's function."""
    if is_cmb(spectrum):
        return functools.partial(emission.anisotropy_factor, x=reduced_frequency(frequency, T0))
    if callable(spectrum):
        law: emission.EmissionLaw = _UsersLaw(spectrum, frequency)
    elif spectrum in _POWER_LAWS:
        gigahertz(frequency)  # the law does not depend on it, but it must be a frequency
        law = functools.partial(emission.power_law_factor, index=_POWER_LAWS[spectrum])
    elif spectrum == "dust":
        x = reduced_frequency(frequency, _DUST_KELVIN)
        law = functools.partial(emission.grey_body_factor, x=x, index=_DUST_INDEX)
    else:
        law = functools.partial(emission.tsz_factor, x=reduced_frequency(frequency, T0))
    with np.errstate(all="ignore"):
        steady = abs(emission.first_order_weight(law)) <= _checks.MAX_DOPPLER_WEIGHT
    if not steady:
        raise ValueError(_NULL.format(frequency))
    return law


def _is_not_i_nu(unit: units.UnitBase) -> bool:
    """Whether it is per unit wavelength, holds any kind of kelvin, or counts photons."""
    powers = base_powers(unit)
    bases = [UnitName.parsed(base).unit for base in powers]
    is_named = units.K in bases or units.ph in powers or units.ct in powers
    has_no_energy = powers.get(units.m, 0) <= -2 and powers.get(units.kg, 0) <= 0
    return is_named or has_no_energy or unit.is_equivalent(_PER_METRE)


class _UsersLaw:
    """Calls a user's function from one thread at a time, and checks all that it returns."""

    def __init__(self, function: Callable[[Any], Any], frequency: Any) -> None:
        self._function = function
        self._gigahertz = gigahertz(frequency)
        self._lock = threading.Lock()
        self._unit = None
        self._here = self._intensity(np.array([self._gigahertz]))[0]
        if not self._here:
            raise ValueError(_NULL.format(frequency))

    def __call__(self, doppler: Array) -> Array:
        return doppler**3 * (self._intensity(self._gigahertz / doppler) / self._here)

    def _intensity(self, nu: Array) -> Array:
        try:
            with self._lock, np.errstate(all="ignore"):
                found = self._at_once(nu * units.GHz)
            found = np.ma.filled(found, np.nan) if np.ma.isMA(found) else found
            values = (
                units.Quantity(found, self._unit)
                .reshape(nu.shape)
                .astype(float, casting="same_kind")
            )
        except (TypeError, ValueError) as error:
            raise ValueError(
                "spectrum must take a frequency with its unit, and return one real intensity, "
                f"always in one unit ({error})"
            ) from error
        if self._unit is None and _is_not_i_nu(values.unit):
            raise ValueError(
                f"spectrum returns {values.unit}: it must give I_ν, the energy per unit frequency. "
                "If it counts photons, multiply it by hν"
            )
        self._unit = values.unit
        if not (finite := np.isfinite(values.value)).all():
            raise ValueError(
                f"spectrum returns {values[~finite][0]} at {nu[~finite][0]:.6g} GHz: it must be "
                "finite at every frequency that the boost shifts to the one observed"
            )
        return values.value

    def _at_once(self, nu: units.Quantity) -> Any:
        """The function may take just one frequency at a time."""
        with contextlib.suppress(TypeError, ValueError):
            if np.shape(values := self._function(nu)) == nu.shape:
                return values
        return [self._function(frequency) for frequency in nu]

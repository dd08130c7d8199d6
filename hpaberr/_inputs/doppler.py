"""The options that set the Doppler factor: a weight, or a frequency and a spectrum."""

import functools
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
from astropy import units

from .. import _checks
from .._lorentz import emission
from .._lorentz.emission import Modulation
from .._messages import InputError, Option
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
    weight = Option("doppler_weight")
    spectrum = Option("spectrum")
    if stated.is_nonlinear and (options.weight != 0 or options.frequency is not None):
        raise InputError(
            f"the sky is in {stated.text}, which a Doppler factor does not scale: convert it to a "
            "linear unit, or for aberration alone use ",
            weight._replace(value=0),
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
    with_frequency = (" with ", Option("frequency")) if options.frequency is None else ()
    raise InputError(
        f"{cause}, so the Doppler factor depends on its emission: give ",
        spectrum,
        *with_frequency,
        ", or give ",
        weight,
        ", which is 3 − α for I ∝ ν^α",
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


def _is_not_per_hertz(unit: units.UnitBase) -> bool:
    """Whether it is per unit wavelength, or holds any kind of kelvin, such as pysm3's K_RJ."""
    bases = (UnitName.parsed(base).unit for base in base_powers(unit))
    return units.K in bases or unit.is_equivalent(_PER_METRE)


def _counts_photons(unit: units.UnitBase) -> bool:
    """Whether it names photons, or is a flux through an area with no energy in it."""
    powers = base_powers(unit)
    is_named = any(quantum in powers for quantum in (units.ph, units.ct))
    return is_named or (powers.get(units.m, 0) <= -2 and powers.get(units.kg, 0) <= 0)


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
        with self._lock, np.errstate(all="ignore"):
            try:
                values = self._function(nu * units.GHz)
            except (TypeError, ValueError):
                values = None
            if np.shape(values) != nu.shape:  # it may take just one frequency at a time
                values = [self._one(frequency) for frequency in nu * units.GHz]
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
        if self._unit is None and _is_not_per_hertz(values.unit):
            raise ValueError(
                f"spectrum returns {values.unit}: it must give I_ν, per unit frequency"
            )
        if self._unit is None and _counts_photons(values.unit):
            raise ValueError(
                f"spectrum returns {values.unit}, which counts photons: it must give their energy, "
                "I_ν, so multiply a number per unit frequency by hν"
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

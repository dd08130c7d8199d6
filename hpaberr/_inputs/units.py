"""Temperatures and frequencies as users give them."""

import math
from typing import Any

from astropy import constants, units

from .. import _checks

#: The CMB temperature in kelvin (Fixsen 2009, ApJ 707, 916).
T_CMB = 2.7255

_KELVIN_PER_GHZ = (constants.h / constants.k_B).to_value(units.K / units.GHz)
_MAX_X = 300


def in_kelvin(unit: units.UnitBase) -> units.UnitBase:
    """The unit with K for pysm3's K_CMB, which astropy takes for a dimension of its own."""
    parts = unit.decompose()
    bases = [units.K if {"K_CMB", "Kcmb"} & set(base.names) else base for base in parts.bases]
    if all(new is old for new, old in zip(bases, parts.bases, strict=True)):
        return unit
    return units.CompositeUnit(parts.scale, bases, parts.powers)


def temperature(T0: Any) -> tuple[float, units.UnitBase | None]:
    """A monopole as a number and, if it has one, its unit."""
    if not isinstance(T0, units.Quantity):
        return _checks.real("T0", T0), None
    return _checks.real("T0", T0.value), T0.unit


def gigahertz(frequency: Any) -> float:
    """One frequency, or the like, in GHz."""
    if not isinstance(frequency, units.Quantity):
        raise TypeError(f"frequency needs a unit, as in 143 * u.GHz; it is {frequency!r}")
    if not frequency.unit.is_equivalent(units.Hz, units.spectral()):
        raise ValueError(f"frequency has the unit {frequency.unit}: give it in GHz or the like")
    if not frequency.isscalar or not 0 < frequency.value < math.inf:
        raise ValueError(f"frequency must be one positive, finite value, not {frequency}")
    return float(frequency.to_value(units.GHz, units.spectral()))


def reduced_frequency(frequency: Any, T0: Any = T_CMB) -> float:
    """x = hν/kT0."""
    nu = gigahertz(frequency)
    (kelvin, unit) = temperature(T0)
    if unit is not None:
        if not in_kelvin(unit).is_equivalent(units.K):
            raise ValueError(f"T0 has the unit {unit}: with a frequency it must be a temperature")
        kelvin *= in_kelvin(unit).to(units.K)
    if kelvin <= 0:
        raise ValueError(f"T0 must be positive, not {T0}")
    x = float(_KELVIN_PER_GHZ * nu / kelvin)
    if x > _MAX_X:
        raise ValueError(
            f"a black body at {kelvin:g} K has no emission to speak of at {frequency}: "
            "check the unit, or use spectrum or doppler_weight for other emission"
        )
    return x


def base_powers(unit: Any) -> dict[Any, float]:
    """The power of each irreducible unit in it. None, or a logarithmic unit, has none."""
    if not isinstance(unit, units.UnitBase):
        return {}
    parts = unit.decompose()
    return dict(zip(parts.bases, parts.powers, strict=True))


def is_same_band(first: float, second: float) -> bool:
    """A band's effective frequency is within a tenth of its name."""
    return abs(first - second) <= 0.1 * max(first, second)

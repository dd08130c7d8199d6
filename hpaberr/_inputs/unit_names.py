"""What a unit means, whether it is astropy's or is spelt as file headers spell it."""

import contextlib
import math
import re
from typing import Any, NamedTuple

from astropy import units

from .._threads import ignoring
from .units import T_CMB, base_powers

#: Units of thermodynamic temperature in μK. "relative" is ΔT/T.
TEMPERATURES = {"K": 1e6, "mK": 1e3, "uK": 1.0, "relative": T_CMB * 1e6}

_RAYLEIGH_JEANS = r"rj|rayleigh[- ]?jeans|ant(?:enna)?|brightness|b"
#: A μ or a ² that was not saved as Unicode is read as U+FFFD.
_KELVIN = re.compile(
    r"(?<![a-zμµ])((?P<micro>u|mu|[μµ\ufffd]|micro)[-_ ]?|(?P<milli>m|milli[-_ ]?))?k(elvins?)?"
    rf"([-_, ]*(?P<bracket>\()?(cmb|thermo(dynamic)?|(?P<rj>{_RAYLEIGH_JEANS}))(?(bracket)\)))?"
    r"(?![a-z])",
    re.IGNORECASE,
)
_TEX = re.compile(r"\\(rm|mathrm)?|[${}]")
_RELATIVE = r"(?i)dimensionless|d(elta)?[ _]?t/t"
_WORDS = {
    "MJy": r"\bM(?i:jy)",
    "Jy": r"(?i:\bjy)",
    "sr": r"(?i:\bs(r|tr|teradians?)(?![a-z]))",
    "ct": r"(?i:\b(counts?|cts|hits?)(?![a-z]))",
    "ph": r"(?i:\bphotons?(?![a-z]))",
    "pix": r"(?i:\bpix(els?)?(?![a-z]))",
    "mag": r"(?i:\bmag(nitudes?|s)?(?![a-z]))",
    "deg_C": r"(?i:°\s?C|\bdeg_?C\b|\bcelsius\b)",
}


class Verbatim(str):
    """A unit as a file or a map spells it, in which $ is only a sign, and no mathematics."""


class UnitName(NamedTuple):
    """A unit's text, and astropy's unit for it with K for every kind of kelvin, if there is one."""

    text: str = ""
    unit: Any = None
    is_rayleigh_jeans: bool = False

    @classmethod
    def parsed(cls, given: Any) -> "UnitName":
        text = "" if given is None else str(given).strip()
        if text.lower() in ("", "unknown", "none", "n/a"):
            return cls()
        plain = _TEX.sub("", text).replace("²", "^2")
        is_rayleigh_jeans = any(match["rj"] for match in _KELVIN.finditer(plain))
        plain = _KELVIN.sub(lambda k: "uK" if k["micro"] else "mK" if k["milli"] else "K", plain)
        for word, pattern in _WORDS.items():
            plain = re.sub(pattern, word, plain)
        return cls(text, _astropys(plain), is_rayleigh_jeans)

    def _exponent(self, base: Any) -> float:
        return float(base_powers(self.unit).get(base, 0))

    @property
    def power(self) -> float | None:
        """The power of a temperature or an intensity that it is, such as −2 for 1/uK_CMB^2."""
        mass, length = self._exponent(units.kg), self._exponent(units.m)
        # Photons for each unit of energy have a mass below the line, yet are still per area.
        through_area = math.copysign(mass, -length) if length else mass
        flux = -self._exponent(units.rad) / 2 or through_area
        if not self._exponent(units.s):  # a flux is always per unit time
            flux = 0
        return self._exponent(units.K) or flux or None

    @property
    def is_intensity(self) -> bool:
        return self.power is not None and not self._exponent(units.K)

    @property
    def is_not_cmb(self) -> bool:
        """Whether it is an intensity or a Rayleigh-Jeans temperature."""
        return self.is_intensity or self.is_rayleigh_jeans

    @property
    def is_count(self) -> bool:
        return bool(self.unit == units.ct)

    @property
    def is_nonlinear(self) -> bool:
        """Whether it is a logarithm, or has an offset, so that a factor does not scale it."""
        names = r"(?<![a-zA-Z])(m?mag|dex|dB|deg_[CF]|log(10)?|ln)(?![a-zA-Z])"
        return bool(re.search(names, str(self.unit or self.text)))

    def ratio_to(self, other: "UnitName") -> float | None:
        """The factor that takes values to the other unit, or None if it is of another kind."""
        if self.text.lower() == other.text.lower() and self.unit == other.unit:
            return 1
        if None in (self.unit, other.unit) or self.is_rayleigh_jeans != other.is_rayleigh_jeans:
            return None
        return float(self.unit.to(other.unit)) if self.unit.is_equivalent(other.unit) else None

    def is_per(self, *areas: Any) -> bool:
        """Whether it is a number, of counts or photons or of nothing, over one of these."""
        ratios = [number / area for number in (units.one, units.ct, units.ph) for area in areas]
        return self.unit is not None and self.unit.is_equivalent(tuple(ratios))

    def microkelvins(self, power: float = 1) -> float | None:
        """Its size in μK, if it is a thermodynamic temperature to this power."""
        if re.search(_RELATIVE, self.text):
            return TEMPERATURES["relative"]
        if self.is_rayleigh_jeans or not self.unit or not self.unit.is_equivalent(units.K**power):
            return None
        return float(self.unit.to(units.uK**power) ** (1 / power))


def _astropys(text: str) -> Any:
    """astropy's parser does not raise brackets to a power."""
    text = re.sub(r"(?<=\d) 1 ?/", " /", text)  # as str() writes a Quantity
    bracket = re.fullmatch(r"(1?\s*/)?\s*\((.+)\)\s*(?:\^|\*\*)?\s*\(?(-?\d)\)?", text)
    with ignoring(units.UnitsWarning), contextlib.suppress(ValueError, TypeError):
        if bracket:
            return units.Unit(bracket[2]) ** (int(bracket[3]) * (-1 if bracket[1] else 1))
        return units.Unit(text)
    return None


def temperature_key(microkelvins: float | None) -> str | None:
    """The key of TEMPERATURES for a size."""
    keys = (key for key, size in TEMPERATURES.items() if abs((microkelvins or 0) / size - 1) < 1e-9)
    return next(keys, None)


def squared_temperature_in(text: str) -> str | None:
    """The key of TEMPERATURES whose square some prose names, if it names just one."""
    plain = _TEX.sub("", text)
    squares = (
        k for k in _KELVIN.finditer(plain) if re.match(r"[)\]\s^*(]*[2²\ufffd]", plain[k.end() :])
    )
    found = {temperature_key(UnitName.parsed(match[0]).microkelvins()) for match in squares}
    found |= {"relative"} if re.search(_RELATIVE, text) else set()
    return found.pop() if len(found) == 1 else None


def ratios_to_first(names: list[str], stated: list[UnitName]) -> list[float]:
    """The factors that bring some fields to one unit. A field that states none has that unit."""
    first = next((unit for unit in stated if unit.text), UnitName())
    ratios = [unit.ratio_to(first) if unit.text else 1 for unit in stated]
    if None in ratios:
        pairs = zip(names, stated, strict=True)
        found = ", ".join(f"{name} in {unit.text}" for name, unit in pairs)
        raise ValueError(f"fields that are combined need one unit, not {found}: convert them")
    return [ratio or 1 for ratio in ratios]

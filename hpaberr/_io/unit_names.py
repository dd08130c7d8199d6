"""Units as file headers spell them."""

import contextlib
import re

from astropy.units import Unit, UnitsWarning

from .._inputs.units import T_CMB
from .._threads import ignoring

#: Temperature units in μK. "relative" is ΔT/T.
UNITS = {"K": 1e6, "mK": 1e3, "uK": 1.0, "relative": T_CMB * 1e6}

_KELVIN = r"(?<![a-zμµ])(u|\\?mu[ _]?|μ|µ|micro[-_ ]?|m|milli[-_ ]?|)k(?:elvins?)?"


def is_not_cmb(text: str) -> bool:
    """Whether the unit is an intensity or a Rayleigh-Jeans temperature."""
    return bool(re.search(r"jy|rj|rayleigh|ant|sr|k_?b\b|brightness", text.lower()))


def unit_in(text: str, squared: bool = False) -> str | None:
    """The unit of thermodynamic temperature that a text names, if it names just one."""
    if not squared and is_not_cmb(text):
        return None
    tail = r"[)\]]?\s*(?:\^|\*\*)?[{(]?[2²]" if squared else r"(?![a-z])"
    prefixes = re.findall(rf"{_KELVIN}(?:[_ -]?[{{(]?cmb[}})]?)?{tail}", text.lower())
    found = {{"": "K", "m": "mK", "milli": "mK"}.get(word.strip("-_ "), "uK") for word in prefixes}
    found |= {"relative"} if re.search(r"dimensionless|d(elta)?[ _]?t/t", text.lower()) else set()
    return found.pop() if len(found) == 1 else None


def power_in(text: str) -> int | None:
    """The power of kelvin or jansky in a unit, such as −2 for 1/uK_CMB^2. None for neither."""
    base = rf"(?:{_KELVIN}(?:[_ -]?(?:cmb|rj))?|(?<![a-z])[mk]?jy(?:/sr)?)(?![a-z])"
    match = re.search(
        rf"(?P<over>/\W*)?{base}[)\s^*({{]*(?P<power>-?\s*[12²](?!\d))?", text.lower()
    )
    if match is None:
        return None
    power = int((match["power"] or "1").replace("²", "2").replace(" ", ""))
    return -power if match["over"] else power


def states_unit(text: str) -> bool:
    """Whether a header's unit says anything."""
    return text.strip().lower() not in ("", "unknown", "none", "n/a")


def _meaning(text: str) -> object:
    with ignoring(UnitsWarning), contextlib.suppress(ValueError):
        return unit_in(text) or str(Unit(text).decompose())
    return re.sub(r"[\s_,()-]", "", text.lower())


def check_one_unit(names: list[str], units: list[str]) -> None:
    """Refuse fields that are to be combined, if they state different units."""
    if len({_meaning(unit) for unit in units if states_unit(unit)}) > 1:
        found = ", ".join(f"{name} in {unit}" for name, unit in zip(names, units, strict=True))
        raise ValueError(f"fields that are combined need one unit, not {found}: convert them")

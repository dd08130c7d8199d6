"""What a header says of the channel that a sky was observed in: its frequency and its unit."""

import re
from typing import Any

from astropy import units
from astropy.io import fits

from .._inputs.unit_names import UnitName
from .._inputs.units import gigahertz, is_same_band
from .._messages import Option
from . import cards

_FREQUENCY_CARDS = ("FREQ", "FREQUENC", "FREQUENCY")
_UNITS = {
    name.upper(): units.Unit(name)
    for name in ("Hz", "kHz", "MHz", "GHz", "THz", "cm", "mm", "um", "micron", "nm", "keV")
} | {"MICRONS": units.um}
_WMAP_BANDS = {"K": 23, "KA": 33, "Q": 41, "V": 61, "W": 94}


def unit_of(hdus: fits.HDUList, number: int, unit: str, force: bool) -> UnitName:
    """A column's unit, with the TEMPTYPE card saying what kind of kelvin a plain one is."""
    parsed = UnitName.parsed(unit)
    is_antenna = re.match("ANT|RJ|RAYLEIGH|BRIGHT", cards.card(hdus, number, "TEMPTYPE"))
    is_kelvin = parsed.unit is not None and parsed.unit.is_equivalent(units.K)
    if not (is_antenna and is_kelvin) or parsed.is_rayleigh_jeans:
        return parsed
    if re.search("CMB|THERMO", unit.upper()):
        if force:
            return parsed
        raise ValueError(
            f"the unit {unit} is a thermodynamic temperature, but TEMPTYPE says an antenna "
            f"temperature: correct one of them, or follow the unit with {Option('force', True)}"
        )
    return parsed._replace(text=f"{parsed.text}_RJ", is_rayleigh_jeans=True)


def frequency_of(hdus: fits.HDUList, number: int) -> units.Quantity | None:
    """The one frequency that the header gives, in any unit or as one of WMAP's bands.

    A bare number has the unit in its card's comment. Otherwise it is in GHz, or if huge, Hz.
    """
    headers = (hdus[number].header, hdus[0].header)
    found = [(h, key) for h in headers for key in _FREQUENCY_CARDS if h.get(key) not in (None, "")]
    if not found:
        return None
    header, key = found[0]
    text = str(header[key]).strip().upper()
    if band := re.fullmatch(r"(KA|[KQVW])\d?([-_ ]?BAND)?", text):
        return _WMAP_BANDS[band[1]] * units.GHz
    value = re.fullmatch(r"(\d+\.?\d*(?:E[-+]?\d+)?)(\D*)", text)
    if value is None or not float(value[1]):
        return None
    words = re.findall("[A-Z]+", f"{value[2]} {header.comments[key].upper()}")
    usual = units.Hz if float(value[1]) > 1e5 else units.GHz
    unit = next((_UNITS[word] for word in words if word in _UNITS), usual)
    return (float(value[1]) * unit).to(units.GHz, units.spectral())


def check_frequency(stated: list[units.Quantity], frequency: Any) -> None:
    """Refuse a frequency that is none of those in a file's headers."""
    if stated and not any(is_same_band(one.value, gigahertz(frequency)) for one in stated):
        raise ValueError(
            f"the header gives the frequency {stated[0]:g}, and not {gigahertz(frequency):g} GHz: "
            f"drop or correct {Option('frequency')}, or go on with {Option('force', True)}"
        )

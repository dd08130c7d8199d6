"""What a header says of the channel that a sky was observed in: its frequency and its unit."""

import re
from typing import Any

from astropy import units
from astropy.io import fits

from .._inputs.options import DEFAULT_WEIGHT
from .._inputs.unit_names import UnitName
from .._inputs.units import gigahertz
from .._messages import Option, warn
from . import cards

_FREQUENCY_CARDS = ("FREQ", "FREQUENC", "FREQUENCY")
_HERTZ = {"": 1e-9, "K": 1e-6, "M": 1e-3, "G": 1.0, "T": 1e3}
#: A band's effective frequency is within this share of its name.
_SAME_BAND = 0.1


def unit_of(hdus: fits.HDUList, number: int, unit: str) -> UnitName:
    """A column's unit, with the TEMPTYPE card saying what kind of kelvin a plain one is."""
    parsed = UnitName.parsed(unit)
    is_antenna = cards.card(hdus, number, "TEMPTYPE").startswith(
        ("ANT", "RJ", "RAYLEIGH", "BRIGHT")
    )
    if not is_antenna or parsed.is_rayleigh_jeans or parsed.unit is None:
        return parsed
    if not parsed.unit.is_equivalent(units.K):
        return parsed
    if re.search("CMB|THERMO", unit.upper()):
        warn(
            f"the unit {unit} is a thermodynamic temperature, but TEMPTYPE says an antenna "
            "temperature: the unit was followed, so correct it if TEMPTYPE is right"
        )
        return parsed
    return parsed._replace(text=f"{parsed.text}_RJ", is_rayleigh_jeans=True)


def check_frequency(hdus: fits.HDUList, number: int, frequency: Any, weight: float) -> None:
    """Hold the Doppler factor that the user asks for against the header's frequency."""
    text = cards.card(hdus, number, *_FREQUENCY_CARDS)
    stated = _gigahertz_in(hdus, number, text)
    if text in ("", "N/A", "NONE", "UNKNOWN") or stated == 0:
        return
    if frequency is None and weight is DEFAULT_WEIGHT:
        warn(
            f"the header has FREQ = '{text}', but the Doppler factor was that of a true "
            "temperature: for a map at one frequency, use ",
            Option("frequency"),
            ", or to keep this result, ",
            Option("doppler_weight", 1),
        )
    elif frequency is not None and stated and abs(gigahertz(frequency) / stated - 1) > _SAME_BAND:
        warn(
            f"the header has FREQ = '{text}', which is not the {gigahertz(frequency):g} GHz that "
            "was used: check ",
            Option("frequency"),
        )


def _gigahertz_in(hdus: fits.HDUList, number: int, text: str) -> float | None:
    """A bare number has the unit in its card's comment. Otherwise it is in GHz, or if huge, Hz."""
    value = re.match(r"\d+\.?\d*(E[-+]?\d+)?", text)
    if value is None:
        return None
    headers = (hdus[number].header, hdus[0].header)
    comments = [
        header.comments[key] for header in headers for key in _FREQUENCY_CARDS if key in header
    ]
    unit = re.search(r"([KMGT]?)HZ", f"{text} {comments[0]}".upper())
    prefix = unit[1] if unit else "" if float(value[0]) > 1e5 else "G"
    return float(value[0]) * _HERTZ[prefix]

"""The real stars, and how a black body looks to the eye once it is shifted.

web/stars.js does the same in the browser.
"""

import csv
import functools
import math
from importlib import resources
from typing import NamedTuple

import numpy as np
from astropy.coordinates import SkyCoord

from .._inputs.units import T_CMB
from .._types import Array
from ..geometry import aberrate, doppler_factor

#: The illuminance from a star of V = 0, in lux (Allen's Astrophysical Quantities).
LUX_AT_ZERO = 2.54e-6
#: Between the belt and the shoulders.
ORION = SkyCoord(84, 0, unit="deg")
#: Its figure, as a line through these HR numbers.
_FIGURE = (2061, 1879, 1790, 1852, 1713, 2004, 1948, 2061)
_SUN_LIKE = 5800


class Catalogue(NamedTuple):
    """Stars at rest, brightest first. flux is visible light, with 1 for V = 0.

    figure has the rows that outline Orion.
    """

    coords: SkyCoord
    flux: Array
    kelvin: Array
    names: list[str]
    figure: list[int]


def _lines(name: str) -> list[str]:
    text = (resources.files("hpaberr") / "data" / name).read_text("utf-8")
    return [line for line in text.splitlines() if not line.startswith("#")]


@functools.cache
def catalogue() -> Catalogue:
    """The Bright Star Catalogue. Its file has the credit."""
    rows = sorted(csv.DictReader(_lines("bright_stars.csv")), key=lambda row: float(row["v"]))
    ra, dec, v = (np.array([row[key] for row in rows], float) for key in ("ra", "dec", "v"))
    kelvin = np.array([row["temperature"] or _SUN_LIKE for row in rows], float)
    names = [row["name"] for row in rows]
    numbers = [int(row["hr"]) for row in rows]
    figure = [numbers.index(number) for number in _FIGURE]
    return Catalogue(SkyCoord(ra, dec, unit="deg"), 10 ** (-0.4 * v), kelvin, names, figure)


@functools.cache
def black_bodies() -> Array:
    """Rows of ln T, ln luminance, red, green and blue, from examples/make_colour_table.py."""
    return np.loadtxt(_lines("black_body.csv"), delimiter=",").T


def black_body(kelvin: Array) -> tuple[Array, Array]:
    """The luminance in cd/m², and the sRGB colour [..., 3] at full brightness."""
    grid, luminance, *rgb = black_bodies()
    at = np.log(kelvin)
    beyond = np.maximum(at - grid[-1], 0)  # Rayleigh-Jeans
    light = np.exp(np.interp(at, grid, luminance, left=-np.inf) + beyond)
    return light, np.stack([np.interp(at, grid, channel) for channel in rgb], axis=-1)


def starlight(velocity: Array) -> tuple[SkyCoord, Array, Array]:
    """The place, visible flux and colour of each star, for a β vector in ICRS."""
    stars = catalogue()
    doppler = doppler_factor(stars.coords, velocity)
    light, colour = black_body(doppler * stars.kelvin)
    flux = stars.flux * light / black_body(stars.kelvin)[0] / doppler**2
    return aberrate(stars.coords, velocity), flux, colour


def cmb_glare(rapidity: float) -> tuple[float, Array]:
    """The visible flux and the colour of the spot of CMB ahead, as if it were a star."""
    step = 0.01
    doppler = np.exp(rapidity - step * (np.arange(400) + 0.5))
    light, colour = black_body(doppler * T_CMB)
    share = light / doppler  # dΩ = 2π dD / (D² sinh η)
    if not share.any():
        return 0.0, colour[0]
    flux = 2 * math.pi * step * share.sum() / math.sinh(rapidity) / LUX_AT_ZERO
    return float(flux), np.average(colour, axis=0, weights=share)


def dot(flux: Array) -> tuple[Array, Array]:
    """The radius of a star's dot, in units of the smallest, and its opacity."""
    light = (flux / 0.012) ** 0.62
    return np.clip(np.sqrt(light), 1, 9), np.minimum(light, 1)

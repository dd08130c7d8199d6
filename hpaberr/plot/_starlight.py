"""The real stars, and how a black body looks to the eye once it is shifted.

web/stars.js does the same in the browser.
"""

import csv
import functools
import itertools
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
#: The B − V of a star that has none: the Sun's.
_SUN_LIKE = 0.65
#: The CMB's glow begins to show at the first of these luminances, as logarithms of cd/m², and hides
#: all else by the second. They are those of 750 K and 1500 K.
_GLOW_SHOWS = -7
_GLOW_HIDES = 9
#: The temperature at the edge of that glow.
GLOW_EDGE_KELVIN = 1000


class Catalogue(NamedTuple):
    """Stars at rest, brightest first. flux is visible light, with 1 for V = 0.

    A name is a proper one if there is any, or else a designation such as "β Gru" or "HIP 7". Each
    row of figures is the two stars at the ends of one line of a constellation.
    """

    coords: SkyCoord
    flux: Array
    kelvin: Array
    names: list[str]
    designations: list[str]
    figures: Array


def _lines(name: str) -> list[str]:
    text = (resources.files("hpaberr") / "data" / name).read_text("utf-8")
    return [line for line in text.splitlines() if not line.startswith("#")]


@functools.cache
def catalogue() -> Catalogue:
    """The Hipparcos stars to magnitude 6.5. The files have the credit."""
    rows = list(csv.DictReader(_lines("stars.csv")))
    ra, dec, v = (np.array([row[key] for row in rows], float) for key in ("ra", "dec", "v"))
    b_v = np.array([row["b_v"] or _SUN_LIKE for row in rows], float)
    # The black body with that colour (Ballesteros 2012, EPL 97, 34008).
    kelvin = 4600 * (1 / (0.92 * b_v + 1.7) + 1 / (0.92 * b_v + 0.62))
    row_of = {row["hip"]: number for number, row in enumerate(rows)}
    figures = [
        (row_of[start], row_of[end])
        for stroke in csv.DictReader(_lines("constellations.csv"))
        for start, end in itertools.pairwise(stroke["stars"].split())
    ]
    return Catalogue(
        coords=SkyCoord(ra, dec, unit="deg"),
        flux=10 ** (-0.4 * v),
        kelvin=kelvin,
        names=[row["name"] or row["designation"] or f"HIP {row['hip']}" for row in rows],
        designations=[row["designation"] for row in rows],
        figures=np.array(figures),
    )


@functools.cache
def black_bodies() -> Array:
    """Rows of ln T, ln luminance, red, green and blue, from tools/make_colour_table.py."""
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


def cmb_as_star(rapidity: float) -> tuple[float, Array]:
    """The visible flux and the colour of the spot of CMB ahead, as if it were a star."""
    step = 0.01
    doppler = np.exp(rapidity - step * (np.arange(400) + 0.5))
    light, colour = black_body(doppler * T_CMB)
    share = light / doppler  # dΩ = 2π dD / (D² sinh η)
    if not share.any():
        return 0.0, colour[0]
    flux = 2 * math.pi * step * share.sum() / math.sinh(rapidity) / LUX_AT_ZERO
    return float(flux), np.clip(np.average(colour, axis=0, weights=share), 0, 1)


def cmb_glow(doppler: Array) -> Array:
    """The colour and opacity [..., 4] of the CMB where its Doppler factor is D."""
    light, colour = black_body(doppler * T_CMB)
    share = (np.log(np.maximum(light, 1e-30)) - _GLOW_SHOWS) / (_GLOW_HIDES - _GLOW_SHOWS)
    share = np.clip(share, 0, 1)[..., None]
    return np.concatenate([colour, share**2 * (3 - 2 * share)], axis=-1)


def glow_radius(rapidity: float, kelvin: float = GLOW_EDGE_KELVIN) -> float:
    """The angle from the apex within which the CMB is hotter than this, or zero."""
    if rapidity <= math.log(kelvin / T_CMB):
        return 0.0
    # 1/D = exp(−η) + 2 sinh η sin²(θ/2).
    return 2 * math.asin(
        ((T_CMB / kelvin - math.exp(-rapidity)) / (2 * math.sinh(rapidity))) ** 0.5
    )


class Dots(NamedTuple):
    """Stars as they are drawn, brightest first. star is the row of the brightest in each."""

    star: Array
    flux: Array
    colour: Array


def crowded(places: Array, flux: Array, colour: Array) -> Dots:
    """Add up the light of stars that one dot would cover. places (n, 2) are in smallest radii."""
    order = np.argsort(-flux, kind="stable")
    cells = np.floor(places[order] / 2)
    _, first, cell = np.unique(cells, axis=0, return_index=True, return_inverse=True)
    owner = np.empty(len(flux), int)
    owner[order] = order[first][cell.ravel()]
    total = np.bincount(owner, flux, len(flux))
    for star in np.argsort(-total, kind="stable")[: np.count_nonzero(dot(total)[0] > 1.5)]:
        if owner[star] == star:
            distance = np.hypot(*(places[owner] - places[star]).T)
            owner[(distance < dot(total[star])[0]) & (total[owner] <= total[star])] = star
    total = np.bincount(owner, flux, len(flux))
    stars = np.argsort(-total, kind="stable")[: np.count_nonzero(total)]
    light = np.transpose([np.bincount(owner, flux * part, len(flux)) for part in colour.T])
    mean_colour = np.clip(light[stars] / total[stars, None], 0, 1)
    return Dots(stars, total[stars], mean_colour)


def dot(flux: Array) -> tuple[Array, Array]:
    """The radius of a star's dot, in units of the smallest, and its opacity."""
    light = (flux / 0.012) ** 0.62
    return np.clip(np.sqrt(light), 1, 9), np.minimum(light, 1)

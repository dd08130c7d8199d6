"""The sky to draw, and the words for a speed."""

import math
import os
from typing import Any, TypeAlias

import healpy
import numpy as np

from .._inputs.maps import MapInput
from .._lorentz.motion import Motion
from .._threads import Workers
from .._types import Array
from ..velocity import LIGHT_KM_S
from ._panorama import Panorama, is_picture

Picture: TypeAlias = "str | os.PathLike[str]"


class Sky:
    """The first row of a user's map, in RING order with NaN in its gaps."""

    def __init__(self, map: Any, nest: bool, unit: str | None) -> None:
        given = MapInput(map, nest)
        if len(given.values) == 2:
            raise ValueError("a picture shows one scalar field: pass one row of the map")
        missing = given.missing(slice(1))
        values = np.where(False if missing is None else missing, np.nan, given.values[:1])
        self.values, self.nside = given.ring(values.astype(np.float64), Workers())[0], given.nside
        self.unit = str(given.unit or "") if unit is None else unit

    def seen(self, directions: Array, motion: Motion, weight: float) -> Array:
        """The boosted sky in some directions, interpolated: quick enough for moving pictures."""
        x, y, z = (-motion).seen(directions)
        across = np.hypot(x, y)
        values = healpy.get_interp_val(self.values, np.arctan2(across, z), np.arctan2(y, x))
        return values * np.hypot(across, z) ** -weight


def sampled(values: Array, directions: Array) -> Array:
    """The pixels of a RING map in some directions."""
    return values[healpy.vec2pix(math.isqrt(len(values) // 12), *directions)]


def sky_of(map: Any, nest: bool, unit: str | None) -> Sky | Panorama:
    """A map or a picture, checked."""
    return Panorama(map) if is_picture(map) else Sky(map, nest, unit)


def caption(beta: float) -> str:
    """A speed in words."""
    if beta == 0:
        return "at rest"
    aside = f" ({beta * LIGHT_KM_S:.0f} km/s)" if abs(beta) < 0.01 else ""
    return f"β = {beta:.{digits_for(beta)}g}{aside}"


def steady_caption(beta: float) -> str:
    """The same, of a fixed width where it can be, which keeps a changing title still."""
    return f"β = {beta:.3f}" if 0.01 <= abs(beta) <= 0.999 else caption(beta)


def digits_for(value: float, least: int = 4) -> int:
    """Enough digits that a speed does not round to that of light."""
    return next((n for n in range(least, 17) if abs(float(f"{value:.{n}g}")) != 1), least)

"""The map to draw, and its colour scale."""

import math
from collections.abc import Sequence
from typing import Any

import healpy
import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from .. import _checks
from .._inputs.maps import MapInput
from .._lorentz.motion import Motion
from .._threads import Workers
from .._types import Array
from ..velocity import LIGHT_KM_S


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


def colours(
    samples: Sequence[Array], low: float | None, high: float | None, cmap: Any
) -> ScalarMappable:
    """One scale for all the samples. Left to itself, it clips their extremes."""
    values = np.concatenate(samples)
    values = values[np.isfinite(values)]
    bottom, top = np.percentile(values, [0.3, 99.7]) if values.size else (0, 1)
    if bottom == top:  # a uniform sky, or a few stars on one
        bottom, top = values.min(), values.max()
    if bottom < 0 < top and 0.5 < -bottom / top < 2:
        top = float(f"{(top - bottom) / 2:.2g}")
        bottom = -top
    bottom = bottom if low is None else _checks.real("min", low)
    top = top if high is None else _checks.real("max", high)
    if bottom > top:
        raise ValueError(f"the colour scale runs from {bottom:g} to {top:g}: give min below max")
    return ScalarMappable(
        Normalize(bottom, top), matplotlib.colormaps.get_cmap(cmap).with_extremes(bad="grey")
    )


def colour_bar(figure: Figure, scale: ScalarMappable, axes: Any, unit: str) -> None:
    """healpy's bar: level, with only its ends numbered."""
    bar = figure.colorbar(scale, ax=axes, orientation="horizontal", shrink=0.5, aspect=25, pad=0.02)
    low, high = scale.get_clim()
    digits = next((n for n in range(3, 12) if abs(high - low) > 10 ** (2 - n) * abs(high)), 3)
    bar.set_ticks([low, high], labels=[f"{float(f'{end:.{digits}g}'):.12g}" for end in (low, high)])
    bar.set_label(unit, labelpad=-8, parse_math=False)


def caption(beta: float) -> str:
    """A speed in words."""
    if beta == 0:
        return "at rest"
    aside = f" ({beta * LIGHT_KM_S:.0f} km/s)" if abs(beta) < 0.01 else ""
    return f"β = {beta:.{digits_for(beta)}g}{aside}"


def digits_for(value: float, least: int = 4) -> int:
    """Enough digits that a speed does not round to that of light."""
    return next((n for n in range(least, 17) if abs(float(f"{value:.{n}g}")) != 1), least)

"""The colour scale of a map."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colors import FuncNorm, LogNorm, Normalize
from matplotlib.figure import Figure

from .. import _checks
from .._types import Array

NORMS = ("linear", "hist", "log")


class Look(NamedTuple):
    """The options for a colour scale, as the user gave them."""

    low: float | None = None
    high: float | None = None
    cmap: Any = None
    norm: str | None = None

    def scale(self, samples: Sequence[Array]) -> ScalarMappable:
        """One scale for all the samples. Left to itself, a linear one clips their extremes."""
        kind = _checks.choice("norm", "linear" if self.norm in (None, "none") else self.norm, NORMS)
        values = np.concatenate(samples)
        values = values[np.isfinite(values) & (values > 0 if kind == "log" else True)]
        if kind == "log" and not values.size:
            raise ValueError("a log scale needs positive values, and the map has none: use 'hist'")
        values = values if values.size else np.array([0.0, 1.0])
        bottom, top = np.percentile(values, [0.3, 99.7])
        if bottom == top or kind != "linear":  # as for a uniform sky, or a few stars on one
            bottom, top = values.min(), values.max()
        if kind == "linear" and bottom < 0 < top and 0.5 < -bottom / top < 2:
            top = float(f"{(top - bottom) / 2:.2g}")
            bottom = -top
        bottom = bottom if self.low is None else _checks.real("min", self.low)
        top = top if self.high is None else _checks.real("max", self.high)
        if bottom > top:
            raise ValueError(
                f"the colour scale runs from {bottom:g} to {top:g}: give min below max"
            )
        if kind == "log" and bottom <= 0:
            raise ValueError(f"a log scale cannot start at {bottom:g}: give a positive min")
        norm = (LogNorm if kind == "log" else Normalize)(bottom, top)
        if kind == "hist" and bottom < top:
            norm = _equalised(values, bottom, top)
        return ScalarMappable(
            norm, matplotlib.colormaps.get_cmap(self.cmap).with_extremes(bad="grey")
        )


def _equalised(values: Array, bottom: float, top: float) -> Normalize:
    """Each colour covers as much of the picture as any other."""
    inside = np.append(values[(values > bottom) & (values < top)], [bottom, top])
    levels, first = np.unique(np.quantile(inside, np.linspace(0, 1, 513)), return_index=True)
    shares = first / first[-1]
    return FuncNorm(
        (lambda x: np.interp(x, levels, shares), lambda x: np.interp(x, shares, levels)),
        bottom,
        top,
    )


def end_labels(scale: ScalarMappable) -> list[str]:
    """The ends of a scale, with enough digits to tell them apart."""
    low, high = scale.get_clim()
    digits = next((n for n in range(3, 12) if abs(high - low) > 10 ** (2 - n) * abs(high)), 3)
    return [f"{float(f'{end:.{digits}g}'):.12g}" for end in (low, high)]


def colour_bar(
    figure: Figure, scale: ScalarMappable, axes: Any, unit: str, shrink: float = 0.5
) -> None:
    """healpy's bar: level, with only its ends numbered."""
    bar = figure.colorbar(
        scale, ax=axes, orientation="horizontal", shrink=shrink, aspect=25, pad=0.02
    )
    bar.set_ticks(list(scale.get_clim()), labels=end_labels(scale))
    bar.minorticks_off()
    bar.set_label(unit, labelpad=-8, parse_math=False)

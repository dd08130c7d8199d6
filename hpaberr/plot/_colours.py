"""The colour scale of a map."""

import itertools
import math
from collections.abc import Sequence
from importlib import resources
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.cm import ScalarMappable
from matplotlib.colorbar import Colorbar
from matplotlib.colors import Colormap, FuncNorm, ListedColormap, LogNorm, Normalize
from matplotlib.ticker import MaxNLocator

from .. import _checks
from .._inputs.unit_names import Verbatim
from .._types import Array

NORMS = ("linear", "hist", "log")
_HEALPYS = ("planck", "planck_log", "wmap")
#: A range this small beside its values is rounding, and the sky is uniform.
_ROUNDING = 1e-12


class Colours(ScalarMappable):
    """A colour scale that knows at which ends it clips its pictures."""

    clipped = "neither"


class Look(NamedTuple):
    """The options for a colour scale, as the user gave them."""

    low: float | None = None
    high: float | None = None
    cmap: Any = None
    norm: str | None = None
    #: Whether zero must be in the middle, as for a difference.
    centred: bool = False

    def scale(self, samples: Sequence[Array]) -> Colours:
        """One scale for all the samples. Left to itself, it clips their extremes."""
        kind = _checks.choice("norm", "linear" if self.norm in (None, "none") else self.norm, NORMS)
        values = np.concatenate([sample.ravel() for sample in samples])
        values = values[np.isfinite(values)]
        if kind == "log":
            values = values[values > 0]
            if not values.size:
                raise ValueError(
                    "a log scale needs positive values, and the map has none: use 'hist'"
                )
        if self.centred:
            values = np.append(values, -values)
        values = values if values.size else np.array([0.0, 1.0])

        bottom, top = _usual_range(values, kind)
        bottom = bottom if self.low is None else _checks.real("min", self.low)
        top = top if self.high is None else _checks.real("max", self.high)
        if bottom > top:
            raise ValueError(
                f"the colour scale runs from {bottom:g} to {top:g}: give min below max"
            )
        if kind == "log" and bottom <= 0:
            raise ValueError(f"a log scale cannot start at {bottom:g}: give a positive min")
        if top - bottom <= _ROUNDING * abs(top):
            bottom, top = np.array([-1e-6, 1e-6]) * (abs(top) or 1e6) + top
        norm = (LogNorm if kind == "log" else Normalize)(bottom, top)
        if kind == "hist":
            norm = _equalised(values, bottom, top)
        colours = Colours(norm, _colour_map(self.cmap).with_extremes(bad="grey"))
        slack = 1e-9 * (top - bottom)
        is_under = values.min() < bottom - slack
        if values.max() > top + slack:
            colours.clipped = "both" if is_under else "max"
        elif is_under:
            colours.clipped = "min"
        return colours


def _usual_range(values: Array, kind: str) -> tuple[float, float]:
    bottom, top = np.percentile(values, [0.3, 99.7])
    if kind == "hist" or top - bottom <= _ROUNDING * abs(top):  # a few stars on a uniform sky
        bottom = values.min()
        top = values.max()
    if kind == "linear" and bottom < 0 < top and 0.5 < -bottom / top < 2:
        top = float(f"{(top - bottom) / 2:.2g}")
        bottom = -top
    return bottom, top


def _colour_map(cmap: Any) -> Colormap:
    if isinstance(cmap, str) and cmap in _HEALPYS:
        table = resources.files("healpy") / "data" / f"{cmap}_cmap.dat"
        return ListedColormap(np.loadtxt(table.read_text().splitlines()) / 255, cmap)
    return matplotlib.colormaps.get_cmap(cmap)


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


def _labels(values: Sequence[float]) -> list[str]:
    """Some rising values, with enough digits to tell them apart."""
    step = np.diff(values)
    sizes = np.abs(values[1:])
    digits = next((n for n in range(3, 12) if (step > 10.0 ** (2 - n) * sizes).all()), 3)
    return [f"{float(f'{value:.{digits}g}'):.12g}".replace("-", "−") for value in values]


def _round_numbers(low: float, high: float) -> list[float]:
    """Three to six of them for a logarithmic scale, as round as its range allows."""
    decades = 10.0 ** np.arange(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
    choices = [np.outer(decades, steps).ravel() for steps in ([1], [1, 3], [1, 2, 5])]
    choices.append(np.asarray(MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)))
    for numbers in choices:
        inside = numbers[(numbers >= low * (1 - 1e-9)) & (numbers <= high * (1 + 1e-9))]
        if len(inside) >= 3:
            break
    return inside[:: math.ceil(len(inside) / 6)].tolist() if len(inside) > 1 else [low, high]


def colour_bar(scale: Colours, unit: str, font_size: float, **place: Any) -> Colorbar:
    """healpy's bar: level, with its ends and any zero numbered.

    place is the ax or the cax of a colorbar. A scale that is not linear says so, and has more
    numbers.
    """
    figure = np.ravel(place.get("cax") or place["ax"])[0].figure
    bar = figure.colorbar(scale, orientation="horizontal", extend=scale.clipped, **place)
    kind = {FuncNorm: "equal areas", LogNorm: "logarithmic"}.get(type(scale.norm))
    norm: Any = scale.norm
    ticks = list(scale.get_clim())
    if isinstance(norm, LogNorm):
        ticks = _round_numbers(*ticks)
    elif kind:
        ticks[1:1] = norm.inverse(np.array([0.25, 0.5, 0.75])).tolist()
    spans_zero = not kind and ticks[0] < 0 < ticks[-1]
    if spans_zero:
        ticks.insert(1, 0)
    bar.set_ticks(ticks, labels=_labels(ticks), fontsize=font_size, usetex=False)
    bar.minorticks_off()
    if spans_zero:  # this mark stays, even if there is no room for its number
        bar.ax.axvline(0, color="0.2", linewidth=0.8)
    label = f"{unit} ({kind})".strip() if kind else unit
    is_math = not isinstance(unit, Verbatim)
    bar.set_label(label, labelpad=1, fontsize=font_size, parse_math=is_math, usetex=False)
    return bar


def thin_out(bar: Colorbar) -> None:
    """Drop every other number of a bar, until none collide at the size that it has now."""
    while len(boxes := _number_boxes(bar)) > 2:
        if all(left.x1 <= right.x0 for left, right in itertools.pairwise(boxes)):
            return
        labels = [label.get_text() for label in bar.ax.get_xticklabels()]
        bar.set_ticks(list(bar.get_ticks()[::2]), labels=labels[::2])


def fit_labels(bar: Colorbar) -> None:
    """Once a bar has its final size: thin it out, and put its unit between two numbers that fit."""
    thin_out(bar)
    axis, boxes = bar.ax.xaxis, _number_boxes(bar)
    unit = axis.label.get_window_extent()
    unit = unit.padded(unit.height)  # or the unit would be read as part of a number
    if len(boxes) == 2 and boxes[0].x1 < unit.x0 and unit.x1 < boxes[1].x0:
        axis.labelpad = -0.9 * float(axis.label.get_fontsize())


def _number_boxes(bar: Colorbar) -> list[Any]:
    return [label.get_window_extent().padded(2) for label in bar.ax.get_xticklabels()]

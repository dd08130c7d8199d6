"""The picture of a measured velocity."""

from __future__ import annotations

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.patches import Patch

from .._lorentz.motion import Motion
from .._types import Array
from ..estimate import VelocityEstimate
from ..velocity import SOLAR_DIPOLE, Direction, axis_of
from ._layout import draws
from ._projection import Projection
from ._text import frame_in_words
from ._view import Framing, View

#: The Δχ² of two parameters that holds each share of the probability.
_LEVELS = {"68%": 2.28, "95%": 5.99}
_SHADES = ("#3b7fb8", "#b5d4ea")


@draws
def estimate(
    result: VelocityEstimate,
    reference: Direction | None = SOLAR_DIPOLE,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a measured apex and its 68% and 95% confidence regions, in the frame of the map.

    The regions are those of the profile likelihood, with the speed free but not negative. They
    open out over the whole sky if there is no detection. A separate aberration and modulation are
    drawn too, each with the outline of its 68% region.

    Parameters
    ----------
    result : VelocityEstimate
        What `hpaberr.estimate_velocity` returned.
    reference : SkyCoord, Velocity, three numbers or None
        A direction to compare with; by default the Solar apex.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    if not isinstance(result, VelocityEstimate):
        raise TypeError(f"result is a {type(result).__name__}: pass that of estimate_velocity")
    marks = [(result.beta, "+", "black", "estimate")]
    if reference is not None:
        name = "Solar apex" if reference is SOLAR_DIPOLE else "reference"
        marks.append((axis_of(reference, result.frame), "*", "tab:red", name))
    if ax is None:
        height = 4 if result.aberration is None else 4.5
        ax = pyplot.subplots(figsize=(6.4, height), layout="constrained")[1]
    projection = Projection.checked("mollweide")
    view = View(ax, projection, Framing(xsize=1000))
    extent = projection.extent
    ax.contourf(_chi2(result, view), [-1, *_LEVELS.values()], colors=_SHADES, extent=extent)
    ax.plot(*view.grid(Motion(0)), color="0.6", linewidth=0.5)
    for lon in np.radians([0, 60, 120, 240, 300]):
        (x,), _ = view.place(np.array([[np.cos(lon)], [np.sin(lon)], [0]]))
        ax.text(x, -0.02, f"{np.degrees(lon):.0f}°", color="0.4", fontsize=8, ha="center", va="top")

    keys: list = [Patch(color=c, label=share) for c, share in zip(_SHADES, _LEVELS, strict=True)]
    for vector, marker, colour, label in marks:
        keys += ax.plot(
            *view.place(vector[:, None]), marker, color=colour, markersize=9, label=label
        )
    parts = {"aberration": result.aberration, "modulation": result.modulation}
    for (name, part), colour, marker in zip(
        parts.items(), ("#e08214", "#1b7837"), "oD", strict=True
    ):
        if part is not None:
            ax.contour(_chi2(part, view), [_LEVELS["68%"]], colors=colour, extent=extent)
            ax.plot(*view.place(part.beta[:, None]), marker, color=colour, markersize=5)
            keys.append(
                Line2D([], [], color=colour, marker=marker, label=f"{name}, {_speed(part)}")
            )
    columns = 4 if result.aberration is None else 3
    ax.legend(
        handles=keys, ncols=columns, loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False
    )
    ax.set_title(f"{_speed(result)} ({frame_in_words(result.frame)})", usetex=False)
    return ax


def _chi2(result: VelocityEstimate, view: View) -> Array:
    """χ² for each direction n, at the best speed s ≥ 0: βᵀWβ − (βᵀWn)² / nᵀWn."""
    weight = np.linalg.inv(result.covariance)

    def chi2(n: Array, _: Array) -> Array:
        overlap = np.maximum(result.beta @ weight @ n, 0)
        return result.beta @ weight @ result.beta - overlap**2 / (n * (weight @ n)).sum(axis=0)

    return view.raster(chi2)


def _speed(result: VelocityEstimate) -> str:
    speed, error = result.along(result.beta)
    return f"{speed.value:.0f} ± {error.value:.0f} km/s"

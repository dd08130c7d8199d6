"""The picture of a measured velocity."""

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.patches import Patch

from .._lorentz.motion import Motion
from ..estimate import VelocityEstimate
from ..velocity import SOLAR_DIPOLE, Direction, axis_of
from ._view import View

#: The Δχ² of two parameters that holds each share of the probability.
_LEVELS = {"68%": 2.28, "95%": 5.99}
_SHADES = ("#3b7fb8", "#b5d4ea")


def estimate(
    result: VelocityEstimate,
    reference: "Direction | None" = SOLAR_DIPOLE,
    *,
    ax: Axes | None = None,
) -> Axes:
    """Draw a measured apex and its 68% and 95% confidence regions, in the frame of the map.

    The regions are those of the profile likelihood, with the speed free but not negative. They
    open out over the whole sky if there is no detection.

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
        raise TypeError(
            f"result must come from estimate_velocity, not be a {type(result).__name__}"
        )
    marks = [(result.beta, "+", "black", "estimate")]
    if reference is not None:
        name = "Solar apex" if reference is SOLAR_DIPOLE else "reference"
        marks.append((axis_of(reference, result.frame), "*", "tab:red", name))
    ax = ax or pyplot.subplots(figsize=(6.4, 4), layout="constrained")[1]
    view = View(ax, 0, 1000)
    n, weight = view.directions, np.linalg.inv(result.covariance)
    overlap = np.maximum(result.beta @ weight @ n, 0)
    chi2 = result.beta @ weight @ result.beta - overlap**2 / (n * (weight @ n)).sum(axis=0)
    ax.contourf(view.raster(chi2), [-1, *_LEVELS.values()], colors=_SHADES, extent=(-2, 2, -1, 1))
    ax.plot(*view.grid(Motion(0)), color="0.6", linewidth=0.5)
    for lon in np.radians([0, 60, 120, 240, 300]):
        (x,), _ = view.place(np.array([[np.cos(lon)], [np.sin(lon)], [0]]))
        ax.text(x, -0.02, f"{np.degrees(lon):.0f}°", color="0.4", fontsize=8, ha="center", va="top")

    keys: list = [Patch(color=c, label=share) for c, share in zip(_SHADES, _LEVELS, strict=True)]
    for vector, marker, colour, label in marks:
        keys += ax.plot(
            *view.place(vector[:, None]), marker, color=colour, markersize=9, label=label
        )
    ax.legend(handles=keys, ncols=4, loc="upper center", bbox_to_anchor=(0.5, 0), frameon=False)
    speed, error = result.along(result.beta)
    ax.set_title(f"{speed.value:.0f} ± {error.value:.0f} km/s ({result.frame.name})")
    return ax

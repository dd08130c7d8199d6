"""Pictures of the aberration kernel."""

from __future__ import annotations

import math

import numpy as np
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from .. import _checks
from .._lorentz.spread import highest_multipole
from ..kernel import kernel_element
from ..kernel._indices import Indices
from ..velocity import SOLAR_DIPOLE, Speed, as_beta
from ._layout import draws, grown
from ._text import digits_for

_FLOOR = 1e-4


def _short(value: float) -> str:
    return f"{value:.0f}" if abs(value) >= 1 else f"{value:.{digits_for(value)}g}"


@draws
def kernel(
    l_in: ArrayLike,
    beta: ArrayLike = SOLAR_DIPOLE.beta,
    m: ArrayLike = 0,
    *,
    spin: int = 0,
    doppler_weight: float = 1,
    order: int | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Plot the size of the kernel against Δl = l_out − l_in, down to 1e-4.

    Parameters
    ----------
    l_in, beta, m : number or sequence
        As for `hpaberr.kernel_element`. They broadcast, and each set is one curve.
    spin, doppler_weight, order
        As for `hpaberr.kernel_element`.
    ax : matplotlib.axes.Axes, optional
        Where to draw; by default in a new figure.

    Returns
    -------
    matplotlib.axes.Axes
    """
    at = Indices({"l_in": l_in, "l": 0}, m, beta)
    curves = []
    weight = _checks.doppler_weight(doppler_weight)
    for l, order_m, speed in zip(at.row, at.m, at.beta, strict=True):
        top = min(highest_multipole(l, math.atanh(speed), weight, _FLOOR / 10), _checks.MAX_LMAX)
        l_out = np.arange(max(2 * l - top, abs(order_m)), top + 1)
        values = kernel_element(
            l_out, l, order_m, speed, spin=spin, doppler_weight=weight, order=order
        )
        curves.append((l_out - l, np.abs(values)))

    names = {"$l'$": at.row, "β": at.beta, "$m$": at.m}
    fixed = [name for name, values in names.items() if len(set(values)) == 1]
    series = [] if order is None else [f"$k$ = {order}"]
    is_shared = len(curves) > 1  # so the order goes in the title, and the legend stays narrow
    ax = ax or pyplot.subplots(figsize=grown(6.5, 4), layout="constrained")[1]
    for number, (delta, size) in enumerate(curves):
        label = [f"{name} = {_short(names[name][number])}" for name in names if name not in fixed]
        label += [] if is_shared else series
        style = "o-" if len(delta) < 60 else "-"
        ax.plot(delta, size, style, markersize=3, linewidth=1, label=", ".join(label) or "exact")
    highest = max([1, *(np.max(line.get_ydata(), initial=0) for line in ax.lines)])
    ax.set(xlabel=r"$\Delta l = l - l'$", ylabel="$|K|$", yscale="log", ylim=(_FLOOR, 2 * highest))
    title = [f"{name} = {_short(names[name][0])}" for name in fixed]
    title += series if is_shared else []
    ax.set_title(", ".join(title), usetex=False)
    ax.xaxis.set_major_locator(MaxNLocator("auto", integer=True, steps=[1, 2, 5, 10]))
    if len(ax.lines) > 1:
        # The curves fill the axes, so the legend stands beside them.
        ax.legend(fontsize="small", loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    return ax


@draws
def kernel_image(
    beta: Speed,
    lmax: int,
    m: int = 0,
    *,
    spin: int = 0,
    doppler_weight: float = 1,
    ax: Axes | None = None,
) -> Axes:
    """Draw the kernel of one m as an image, between its edges at l = l' exp(±atanh β).

    Parameters
    ----------
    beta : float or Quantity
        v/c or a speed along +z.
    lmax : int
        The last multipole.
    m, spin, doppler_weight, ax
        As for `kernel`.

    Returns
    -------
    matplotlib.axes.Axes
    """
    speed = as_beta(beta)
    l = np.arange(_checks.integer("lmax", lmax, 1, 6000) + 1)
    m = _checks.integer("m", m, None)
    values = kernel_element(l[:, None], l, m, speed, spin=spin, doppler_weight=doppler_weight)
    shown = np.abs(values[np.abs(values) > _FLOOR])
    end = np.percentile(shown, 98) if shown.size else 1
    ax = ax or pyplot.subplots(figsize=grown(5.5, 4.5), layout="constrained")[1]
    image = ax.imshow(values, "RdBu_r", vmin=-end, vmax=end, origin="lower")
    for sign in (1, -1):
        ax.axline((0, 0), slope=math.exp(sign * math.atanh(speed)), color="0.4", linewidth=0.6)
    ax.set(xlabel="$l'$ at rest", ylabel="$l$ in motion")
    ax.set_title(f"β = {_short(speed)}, $m$ = {m}", usetex=False)
    ax.figure.colorbar(image, ax=ax, label="$K$", extend="both")
    return ax

"""The CMB in three steps of contrast: its monopole, its dipole and its ripples."""

from __future__ import annotations

import math
from typing import Any

from matplotlib.figure import Figure

from .._inputs.units import T_CMB
from .._lorentz.uniform import multipoles
from .._types import Array
from ..sample import sample_sky
from ..velocity import SOLAR_DIPOLE, Frame, Speed, VelocityLike, resolve
from ._colours import Look
from ._layout import draws
from ._panels import Panel, Scale, draw_panels
from ._projection import centre_of
from ._sky import Sky
from ._view import Framing

#: Past this speed the quadrupole of the motion, T0 β², is a tenth of the ripples.
_PURE_DIPOLE = 2e-3


@draws
def dipole(
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    coord: Frame = "G",
    view: str = "all-sky",
    grid: bool = False,
    mark_apex: bool = True,
    cmap: Any = "RdBu_r",
    layout: str = "column",
    rot: Any = None,
    xsize: int | None = None,
    width: float | None = None,
) -> Figure:
    """Draw the CMB three times: its whole temperature, the dipole, and the ripples that remain.

    A moving observer sees D (T0 + δT). The second panel takes away the mean, and the third the
    whole of D T0. The ripples δT are simulated, by `hpaberr.sample_sky`.

    Parameters
    ----------
    velocity, beta, coord
        As for `hpaberr.boost_map`. The default is the Sun's motion, in Galactic coordinates.
    view, grid, mark_apex, cmap, layout, rot, xsize, width
        As for `panels`.

    Returns
    -------
    matplotlib.figure.Figure
    """
    motion = resolve(velocity, beta, coord)
    ripples = Sky(sample_sky()[None], "I", "μK").painter(motion)
    # D = Σ (2l + 1) c_l P_l(cos θ).
    c_0, c_1 = multipoles(abs(motion.beta), 1)
    mean = T_CMB * c_0
    amplitude = 3 * T_CMB * c_1
    per_kelvin, unit = (1e3, "mK") if amplitude < 0.3 else (1, "K")

    def kelvin(directions: Array, width: Array) -> Array:
        return T_CMB * motion.doppler(directions) + 1e-6 * ripples(directions, width)

    def less_mean(directions: Array, width: Array) -> Array:
        return per_kelvin * (kelvin(directions, width) - mean)

    pattern = "the dipole" if abs(motion.beta) < _PURE_DIPOLE else "the Doppler pattern"
    panels = [
        Panel(f"the CMB: {mean:.4f} K on average", kelvin, motion),
        Panel(f"less the mean: a {per_kelvin * amplitude:.3g} {unit} dipole", less_mean, motion),
        Panel(f"less {pattern}: ripples", ripples, motion),
    ]
    hottest = T_CMB * math.exp(abs(motion.rapidity))
    scales = [
        Scale(range(0, 1), Look(0, max(4, math.ceil(hottest)), cmap), "K"),
        Scale(range(1, 2), Look(cmap=cmap), unit),
        Scale(range(2, 3), Look(cmap=cmap), "μK (simulated)"),
    ]
    framing = Framing(view, centre_of(rot, coord), xsize, grid, mark_apex)
    return draw_panels(panels, scales, motion.apex, framing, layout, width)

"""Still pictures of a boosted map."""

from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._lorentz.motion import Motion
from ..maps import boost_map
from ..velocity import (
    SOLAR_DIPOLE,
    Direction,
    Frame,
    Speed,
    VelocityLike,
    as_betas,
    axis_of,
    resolve,
)
from ._sky import Sky, caption, colour_bar, colours, sampled
from ._view import View, sides

_SIZE = 800


def _rows(titles: list[str], view: str, axis: Any, bars: int) -> tuple[Figure, list[list[View]]]:
    """A figure with one row of views for each title."""
    halves = sides(view)
    figure, grid = pyplot.subplots(
        len(titles),
        len(halves),
        figsize=(6, 3.15 * len(titles) + 0.55 * bars),
        squeeze=False,
        layout="constrained",
    )
    rows = [
        [View(axes, side, _SIZE) for axes, side in zip(row, halves, strict=True)] for row in grid
    ]
    for row, title in zip(rows, titles, strict=True):
        for one, side in zip(row, halves, strict=True):
            one.face(axis)
            one.axes.set_title(
                title + ("", ", ahead", ", behind")[side], pad=9, fontsize=12 - 2 * abs(side)
            )
    return figure, rows


def panels(
    map: ArrayLike,
    beta: ArrayLike = (0, 0.5, 0.9),
    direction: Direction = (0, 0, 1),
    *,
    coord: Frame = "G",
    nest: bool = False,
    doppler_weight: float = 1,
    method: str = "auto",
    view: str = "all-sky",
    grid: bool = False,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    unit: str | None = None,
) -> Figure:
    """Draw a map at several speeds on one colour scale, as in Fig. 2 of Chluba (2011).

    A cross marks the apex.

    Parameters
    ----------
    map : array_like or Quantity
        The map at rest. Of I, Q and U, the first is drawn.
    beta : sequence of float, or Quantity
        v/c, or a speed, for each panel.
    direction : SkyCoord, Velocity or three numbers
        The apex; by default the map's north pole.
    coord, nest, doppler_weight, method
        As for `hpaberr.boost_map`.
    view : {"all-sky", "fore-aft"}
        A Mollweide projection, or the hemispheres ahead of and behind the observer.
    grid : bool
        Draw the rest frame's coordinate grid, every 30°, where the observer sees it.
    min, max : float, optional
        The ends of the colour scale.
    cmap : str or Colormap, optional
        The colour map.
    unit : str, optional
        The label of the colour bar; by default the map's unit.

    Returns
    -------
    matplotlib.figure.Figure
    """
    sky, axis, betas = Sky(map, nest, unit), axis_of(direction, coord), as_betas(beta).ravel()
    if not 1 <= len(betas) <= 20:
        raise ValueError(f"beta must hold 1 to 20 speeds, not {len(betas)}: for more, use animate")
    # The beamed side needs finer pixels, up to those of the picture.
    finer = sky.nside if sky.nside >= 256 else 256
    maps = [
        boost_map(
            sky.values, b * axis, nside_out=finer, doppler_weight=doppler_weight, method=method
        )
        if b
        else sky.values
        for b in betas
    ]
    figure, rows = _rows([caption(b) for b in betas], view, axis, 1)
    shown = [
        (one, sampled(values, one.directions), Motion.toward(axis, b))
        for row, values, b in zip(rows, maps, betas, strict=True)
        for one in row
    ]
    scale = colours([values for _, values, _ in shown], min, max, cmap)
    for one, values, motion in shown:
        one.show(values, scale, motion, grid)
    colour_bar(figure, scale, [one.axes for one in rows[-1]], sky.unit)
    return figure


def difference(
    map: ArrayLike,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: "Speed | None" = None,
    *,
    coord: Frame = "G",
    nest: bool = False,
    doppler_weight: float = 1,
    method: str = "auto",
    view: str = "all-sky",
    grid: bool = False,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    unit: str | None = None,
) -> Figure:
    """Draw a map at rest, boosted, and the difference on a scale of its own.

    Parameters
    ----------
    map, view, grid, min, max, cmap, unit
        As for `panels`.
    velocity, beta, coord, nest, doppler_weight, method
        As for `hpaberr.boost_map`. The default is the Sun's motion.

    Returns
    -------
    matplotlib.figure.Figure
    """
    sky, motion = Sky(map, nest, unit), resolve(velocity, beta, coord)
    seen = boost_map(
        sky.values, motion.beta * motion.axis, doppler_weight=doppler_weight, method=method
    )
    apex = np.copysign(1, motion.beta) * motion.axis
    figure, rows = _rows(["at rest", caption(abs(motion.beta)), "boosted − rest"], view, apex, 2)
    samples = [
        [sampled(values, one.directions) for one in row]
        for row, values in zip(rows, (sky.values, seen, seen - sky.values), strict=True)
    ]
    scale = colours(samples[0] + samples[1], min, max, cmap)
    change = colours(samples[2] + [-values for values in samples[2]], None, None, "RdBu_r")
    for row, parts, look in zip(
        rows, samples, [(scale, Motion(0)), (scale, motion), (change, motion)], strict=True
    ):
        for one, values in zip(row, parts, strict=True):
            one.show(values, *look, grid)
    for row, bar in ((rows[1], scale), (rows[2], change)):
        colour_bar(figure, bar, [one.axes for one in row], sky.unit)
    return figure

"""Still pictures of a boosted map."""

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import _checks
from .._lorentz.motion import Motion
from .._types import Array
from ..maps import boost_map
from ..velocity import (
    SOLAR_DIPOLE,
    Direction,
    Frame,
    Speed,
    VelocityLike,
    axis_of,
    resolve,
)
from ._colours import Look, colour_bar
from ._layout import SLIDE, arrangement, speeds
from ._panorama import Panorama
from ._sky import Picture, Sky, caption, sampled, sky_of
from ._view import View, sides

_SIZE = 800


def _panels(
    titles: list[str], view: str, layout: str, axis: Any, bars: int
) -> tuple[Figure, list[list[View]]]:
    """A figure with the views for each title. Across a slide, ahead is above behind."""
    halves, (rows, columns) = sides(view), arrangement(len(titles), layout)
    size, grid, font = (6.0, 3.15 * rows + 0.55 * bars), (rows, len(halves)), 12
    if layout == "row":
        panel = SLIDE[0] / columns * (0.5 if len(halves) == 1 else 2) + 0.5 * len(halves)
        size = SLIDE[0], min(rows * panel + 0.7 * bool(bars), SLIDE[1])
        grid, font = (rows * len(halves), columns), 17 if rows == 1 else 12
    figure, axes = pyplot.subplots(*grid, figsize=size, squeeze=False, layout="constrained")
    if layout == "row":
        axes = axes.reshape(rows, len(halves), columns).transpose(0, 2, 1).reshape(-1, len(halves))
    for spare in axes[len(titles) :].flat:
        spare.remove()
    views = []
    for title, pair in zip(titles, axes, strict=False):
        views.append([View(one, side, _SIZE) for one, side in zip(pair, halves, strict=True)])
        for one, side in zip(views[-1], halves, strict=True):
            one.face(axis)
            words = title + ("", ", ahead", ", behind")[side]
            one.axes.set_title(words, pad=9, fontsize=font - 2 * abs(side))
    return figure, views


def _axes(views: list[list[View]]) -> list[Any]:
    return [one.axes for pair in views for one in pair]


def panels(
    map: "ArrayLike | Picture",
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
    norm: str | None = None,
    unit: str | None = None,
    layout: str = "column",
) -> Figure:
    """Draw a map at several speeds on one colour scale, as in Fig. 2 of Chluba (2011).

    A cross marks the apex.

    Parameters
    ----------
    map : array_like, Quantity or path
        The map at rest. Of I, Q and U, the first is drawn. Or an equirectangular panorama, 2:1 and
        up to 12288 pixels wide: a PNG, a JPEG, or an RGB array of shape (height, width, 3). Its
        light is multiplied by D^doppler_weight, and it has no colour scale.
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
    norm : {None, "hist", "log"}
        As in healpy: a linear scale, an equal area for each colour, or a logarithmic scale.
    unit : str, optional
        The label of the colour bar; by default the map's unit.
    layout : {"column", "row"}
        A row fits a 16:9 slide.

    Returns
    -------
    matplotlib.figure.Figure
    """
    sky, axis, betas = sky_of(map, nest, unit), axis_of(direction, coord), speeds(beta)
    motions = [Motion.toward(axis, b) for b in betas]
    # The beamed side needs finer pixels, up to those of the picture.
    boosts = [_boosted(sky, motion, doppler_weight, method, 256) for motion in motions]
    figure, views = _panels([caption(b) for b in betas], view, layout, axis, isinstance(sky, Sky))
    shown = [
        (one, boost(one.directions), motion)
        for pair, boost, motion in zip(views, boosts, motions, strict=True)
        for one in pair
    ]
    scale = None
    if isinstance(sky, Sky):
        scale = Look(min, max, cmap, norm).scale([values for _, values, _ in shown])
        across = layout == "row"
        colour_bar(
            figure, scale, _axes(views if across else views[-1:]), sky.unit, 0.3 if across else 0.5
        )
    for one, values, motion in shown:
        one.show(values, scale, motion, grid)
    return figure


def _boosted(
    sky: Sky | Panorama, motion: Motion, weight: float, method: str, nside: int = 1
) -> Callable[[Array], Array]:
    """The boosted sky as a function of direction, from pixels of at least this nside."""
    if isinstance(sky, Panorama):
        weight = _checks.doppler_weight(weight, motion.rapidity)
        return functools.partial(sky.seen, motion=motion, weight=weight)
    if not motion.beta:
        return functools.partial(sampled, sky.values)
    options: dict[str, Any] = {"doppler_weight": weight, "method": method}
    values = boost_map(
        sky.values, motion.beta * motion.axis, nside_out=max(sky.nside, nside), **options
    )
    return functools.partial(sampled, values)


def difference(
    map: "ArrayLike | Picture",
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
    norm: str | None = None,
    unit: str | None = None,
    layout: str = "column",
) -> Figure:
    """Draw a map at rest, boosted, and the difference on a scale of its own.

    Parameters
    ----------
    map, view, grid, min, max, cmap, norm, unit, layout
        As for `panels`.
    velocity, beta, coord, nest, doppler_weight, method
        As for `hpaberr.boost_map`. The default is the Sun's motion.

    Returns
    -------
    matplotlib.figure.Figure
    """
    sky, motion = sky_of(map, nest, unit), resolve(velocity, beta, coord)
    rest, seen = (_boosted(sky, one, doppler_weight, method) for one in (Motion(0), motion))
    apex = np.copysign(1, motion.beta) * motion.axis
    titles = ["at rest", caption(abs(motion.beta)), "boosted − rest"]
    figure, views = _panels(titles, view, layout, apex, 1 + isinstance(sky, Sky))
    before, after = ([one(half.directions) for half in views[0]] for one in (rest, seen))
    changes = [new - old for old, new in zip(before, after, strict=True)]
    scale = None
    if isinstance(sky, Sky):
        scale = Look(min, max, cmap, norm).scale(before + after)
        colour_bar(figure, scale, _axes(views[1:2]), sky.unit)
    else:
        changes = [colours.mean(axis=1) for colours in changes]
    change = Look(cmap="RdBu_r").scale(changes + [-values for values in changes])
    colour_bar(figure, change, _axes(views[2:]), sky.unit)
    looks = [(scale, Motion(0)), (scale, motion), (change, motion)]
    for pair, parts, look in zip(views, (before, after, changes), looks, strict=True):
        for one, values in zip(pair, parts, strict=True):
            one.show(values, *look, grid)
    return figure

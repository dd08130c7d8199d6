"""The real night sky, as a moving observer sees it ahead."""

import math
import os
from typing import Any

import numpy as np
from matplotlib import patheffects, pyplot
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import _checks
from .._inputs.frames import frame_of, sky_coord, unit_vectors
from .._lorentz.motion import Motion
from .._types import Array
from ..velocity import Direction, Frame, Speed, axis_of
from . import _film
from ._layout import SLIDE, arrangement, speeds
from ._sky import caption, steady_caption
from ._starlight import ORION, catalogue, cmb_glare, dot, starlight
from ._view import GRID, facing

#: The radius of the smallest dot, and the size of the names, in points.
_DOT, _FONT = 0.7, 11
_MAX_NAMES = 9
_OUTLINE = [patheffects.withStroke(linewidth=2, foreground="black")]


class _Window:
    """The view toward one direction, north up. It is stereographic, so shapes are true."""

    def __init__(self, axes: Axes, ahead: Array, fov: float, shape: float, grid: bool) -> None:
        if not 0.01 <= _checks.real("fov", fov) <= 300:
            raise ValueError(f"fov is the height of the view, from 0.01 to 300 degrees, not {fov}")
        self._axes, self._ahead, self._shape, self._grid = axes, ahead, shape, grid
        self._turn, self._zoom = facing(ahead), 1 / math.tan(math.radians(fov) / 4)
        axes.set(xlim=(-shape, shape), ylim=(-1, 1), aspect="equal", xticks=[], yticks=[])
        axes.set_facecolor("black")
        axes.spines[:].set_color("0.3")
        (self._lines,) = axes.plot([], [], color="#3d6b99", linewidth=0.5, zorder=0)
        (self._figure,) = axes.plot([], [], color="#46586b", linewidth=0.8, zorder=0)
        self._halos, self._dots = (axes.scatter([], [], linewidths=0) for _ in range(2))

    def _place(self, vectors: Array) -> Array:
        forward, east, north = np.einsum(
            "ji,jn->in", self._turn, vectors / np.linalg.norm(vectors, axis=0)
        )
        return np.transpose([-east, north] / np.maximum(1 + forward, 1e-9)) * self._zoom

    def show(self, beta: float) -> None:
        seen, flux, colour = starlight(beta * self._ahead)
        places, (glare, glow) = self._place(unit_vectors(seen)), cmb_glare(math.atanh(max(beta, 0)))
        names = catalogue().names
        if glare > 1e-3:
            places, colour = np.vstack([places, [0, 0]]), np.vstack([colour, glow])
            flux, names = np.append(flux, glare), [*names, "the CMB"]
        (shown,) = np.nonzero((np.abs(places) < [self._shape, 1]).all(axis=1))
        shown = shown[np.argsort(flux[shown])]
        radius, opacity = dot(flux[shown])
        halo = 0.13 * np.clip(radius - 2, 0, 1)
        for dots, size, alpha in ((self._halos, 1.8 * radius, halo), (self._dots, radius, opacity)):
            rgba = np.column_stack([colour[shown], alpha])
            dots.set(offsets=places[shown], sizes=(2 * _DOT * size) ** 2, facecolor=rgba)
        outline = places[catalogue().figure]
        self._figure.set_data(*np.where(np.abs(outline) < 4, outline, np.nan).T)
        bright = shown[radius > 1.5][::-1]
        self._name([names[n] for n in bright], places[bright], radius[radius > 1.5][::-1])
        if self._grid:
            lines = self._place(Motion.toward(self._ahead, beta).seen(GRID))
            self._lines.set_data(*np.where(np.abs(lines) < 30, lines, np.nan).T)

    def _name(self, names: list[str], places: Array, radii: Array) -> None:
        """Name the first stars, each on a side where it hides no other that is nearly as bright."""
        for text in list(self._axes.texts):
            text.remove()
        figure: Any = self._axes.figure
        point = 2 / (self._axes.get_position().height * figure.get_figheight() * 72)
        taken: list[tuple[float, float, float]] = []
        for name, (x, y), radius in zip(names, places, radii, strict=True):
            gap, width, line = (
                np.array([_DOT * radius + 3, 0.6 * _FONT * len(name), 1.3 * _FONT]) * point
            )
            rivals = places[radii > 0.6 * radius]
            spots = [(x + gap, y), (x - gap - width, y), (x - width, y + gap + line / 2)]
            for number, (left, level) in enumerate(spots if name else []):
                right = left + width
                clash = any(left < b and a < right and abs(level - c) < line for a, b, c in taken)
                hides = (np.abs(rivals - [left + width / 2, level]) < [width / 2, 0.6 * line]).all(
                    1
                )
                inside = max(-left, right) < self._shape and abs(level) < 1 - line
                if inside and not clash and not hides.any():
                    taken.append((left, right, level))
                    end, side = (right, "right") if number else (left, "left")
                    text = self._axes.text(end, level, name, ha=side, va="center")
                    text.set(color="#c8d2dc", size=_FONT, path_effects=_OUTLINE)
                    break
            if len(taken) == _MAX_NAMES:
                return


def _ahead(direction: Direction, coord: Frame) -> Array:
    """The apex in the catalogue's frame."""
    return unit_vectors(sky_coord(axis_of(direction, coord), frame_of(coord)), frame_of("C"))


def stars(
    beta: ArrayLike = (0, 0.5, 0.9),
    direction: "Direction | None" = None,
    *,
    coord: Frame = "C",
    fov: float = 70,
    grid: bool = False,
    layout: str = "row",
) -> Figure:
    """Draw the real stars ahead of an observer, at several speeds.

    Each has the colour and the visible brightness of its shifted black body, and the brightest are
    named. A line follows Orion. The table is the Bright Star Catalogue
    (Hoffleit & Warren 1991).

    Parameters
    ----------
    beta : sequence of float, or Quantity
        v/c, or a speed, for each panel. A negative one gives the view behind.
    direction : SkyCoord, Velocity or three numbers, optional
        The apex, which is the centre of the view; by default in Orion. Celestial north is up.
    coord : str or astropy frame
        The frame of a direction that is given as numbers.
    fov : float
        The height of the view, in degrees.
    grid : bool
        Draw the rest frame's equatorial grid, every 30°.
    layout : {"row", "column"}
        A row fills a 16:9 slide.

    Returns
    -------
    matplotlib.figure.Figure
    """
    betas, ahead = speeds(beta), _ahead(ORION if direction is None else direction, coord)
    rows, columns = arrangement(len(betas), layout)
    width, height = SLIDE if layout == "row" else (6, 4 * rows)
    gap, title = 0.1, 0.5
    across, down = (width - gap) / columns - gap, (height - gap) / rows - title
    figure = pyplot.figure(figsize=(width, height), facecolor="black")
    try:
        for number, speed in enumerate(betas):
            row, column = divmod(number, columns)
            left, bottom = gap + column * (across + gap), height - (row + 1) * (down + title)
            axes = figure.add_axes((left / width, bottom / height, across / width, down / height))
            axes.set_title(caption(speed), color="white", size=17)
            _Window(axes, ahead, fov, across / down, grid).show(speed)
    except BaseException:
        pyplot.close(figure)
        raise
    return figure


def animate_stars(
    path: "str | os.PathLike[str] | None" = None,
    beta: Speed = 0.95,
    direction: "Direction | None" = None,
    *,
    frames: int = 36,
    coord: Frame = "C",
    fov: float = 70,
    grid: bool = False,
) -> FuncAnimation:
    """Animate the stars ahead as the observer speeds up from rest.

    Parameters
    ----------
    path, beta, frames
        As for `animate`.
    direction, coord, fov, grid
        As for `stars`.

    Returns
    -------
    matplotlib.animation.FuncAnimation
    """
    betas, ahead = (
        _film.script(beta, frames, path),
        _ahead(ORION if direction is None else direction, coord),
    )
    figure = pyplot.figure(figsize=(8, 4.5), facecolor="black")
    window = _Window(figure.add_axes((0, 0, 1, 1), frame_on=False), ahead, fov, 16 / 9, grid)
    title = figure.text(0.02, 0.93, "", color="white", size=15, backgroundcolor="black")

    def draw(beta: float) -> None:
        window.show(beta)
        title.set_text(steady_caption(beta))

    return _film.shoot(figure, draw, betas, path, None)

"""The real night sky, as a moving observer sees it ahead."""

from __future__ import annotations

import math
import os
from typing import Any

import numpy as np
from matplotlib import pyplot
from matplotlib.animation import FuncAnimation
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.text import Text
from numpy.typing import ArrayLike

from .._inputs.frames import frame_of, sky_coord, unit_vectors
from .._lorentz.motion import Motion
from .._types import Array
from ..velocity import Direction, Frame, Speed, axis_of
from . import _film
from ._layout import Sheet, also_direction_first, draws, speeds
from ._projection import degrees, facing
from ._star_names import Dots, StarNames
from ._starlight import (
    ORION,
    catalogue,
    cmb_as_star,
    cmb_glow,
    crowded,
    dot,
    glow_radius,
    starlight,
)
from ._text import caption, steady_caption, wrap
from ._view import GRID

#: The radius of the smallest dot in points, in a view that is so many inches high. Dots and lines
#: grow in proportion to the view, so that it looks the same at any size.
_DOT = 0.7
_USUAL_HEIGHT = 4.5
_MOST_NAMES = 5
#: A line of a constellation fades once it is shorter than this many of the smallest radii.
_SHORTEST_LINE = 17


class _Window:
    """The view toward one direction, north up. It is stereographic, so shapes are true.

    The axes run from −1 to 1 in height. betas are all the speeds that will be shown.
    """

    def __init__(
        self, axes: Axes, ahead: Array, fov: float, grid: bool, betas: Array, font_size: float
    ) -> None:
        if not 0.01 <= (fov := degrees("fov", fov)) <= 300:
            raise ValueError(f"fov is the height of the view, from 0.01 to 300 degrees, not {fov}")
        shape = axes.bbox.width / axes.bbox.height
        self._axes = axes
        self._ahead = ahead
        self._corner = np.array([shape, 1])
        self._grid = grid
        self._zoom = 1 / math.tan(math.radians(fov) / 4)
        axes.set(xlim=(-shape, shape), ylim=(-1, 1), aspect="equal", xticks=[], yticks=[])
        axes.set_facecolor("black")
        axes.spines[:].set_color("0.3")
        figure: Any = axes.figure
        inches = axes.bbox.height / figure.dpi
        self._point = 2 / (72 * inches)
        self._dot = _DOT * inches / _USUAL_HEIGHT
        self._font = font_size
        self._names = StarNames(axes, self._point, self._corner, self._font)
        room = round(72 * inches * min(shape, 1) / self._font / 4)
        self._named = self._stars_to_name(betas, min(max(room, 1), _MOST_NAMES))
        (self._lines,) = axes.plot([], [], color="#3d6b99", linewidth=0.7 * self._dot, zorder=0)
        self._figures = LineCollection([], linewidths=self._dot, zorder=0)
        axes.add_collection(self._figures, autolim=False)
        self._halos = axes.scatter([], [], linewidths=0)
        self._dots = axes.scatter([], [], linewidths=0)

    def keep_clear(self, text: Text, words: str) -> None:
        """Put no name under a text that will be about as long as these words."""
        text.set_text(words)
        corners = self._axes.transData.inverted().transform(text.get_window_extent().get_points())
        low, high = corners / self._point
        self._names.reserved.append(((low + high) / 2, (high - low) / 2 + 4))

    def _place(self, vectors: Array) -> Array:
        """The points (n, 2) of some vectors (3, n)."""
        units = vectors / np.linalg.norm(vectors, axis=0)
        forward, east, north = np.einsum("ji,jn->in", facing(self._ahead), units)
        return np.transpose([-east, north] / np.maximum(1 + forward, 1e-9)) * self._zoom

    def _stars_to_name(self, betas: Array, count: int) -> Array:
        """The brightest stars at rest, out of those that stay in view at the most speeds."""
        at_rest = unit_vectors(catalogue().coords)
        times_in_view = np.zeros(at_rest.shape[1], int)
        for beta in {0, betas.min(), betas.max()}:
            places = self._place(Motion.toward(self._ahead, beta).seen(at_rest))
            times_in_view += (np.abs(places) < 0.97 * self._corner).all(axis=1)
        return np.argsort(-times_in_view, kind="stable")[:count]

    def show(self, beta: float) -> None:
        self._names.clear()
        for image in list(self._axes.images):
            image.remove()
        motion = Motion.toward(self._ahead, beta)
        seen, flux, colour = starlight(beta * self._ahead)
        places = self._place(unit_vectors(seen))
        named = {catalogue().names[row]: row for row in self._named}
        rapidity = math.atanh(beta)

        # The CMB is a dot like a star's, until its true size is the larger.
        cmb_flux, cmb_colour = cmb_as_star(max(rapidity, 0))
        glow = math.tan(glow_radius(rapidity) / 2) * self._zoom
        if glow > self._dot * self._point * dot(np.array(cmb_flux))[0]:
            self._show_glow(rapidity, glow)
            flux = np.where(np.hypot(*places.T) < glow, 0, flux)
        elif cmb_flux > 1e-3:
            places = np.vstack([places, [0, 0]])
            colour = np.vstack([colour, cmb_colour])
            flux = np.append(flux, cmb_flux)
            named = {"the CMB": len(flux) - 1} | named

        (in_view,) = np.nonzero((np.abs(places) < self._corner).all(axis=1))
        dots = crowded(places[in_view] / (self._dot * self._point), flux[in_view], colour[in_view])
        rows = in_view[dots.star]
        radius, opacity = dot(dots.flux)
        halo = 0.13 * np.clip(radius - 2, 0, 1)
        for layer, size, alpha in (
            (self._halos, 1.8 * radius, halo),
            (self._dots, radius, opacity),
        ):
            rgba = np.column_stack([dots.colour, alpha])[::-1]  # the brightest on top
            layer.set(
                offsets=places[rows][::-1], sizes=(2 * self._dot * size[::-1]) ** 2, facecolor=rgba
            )
        points = places / self._point
        stars = {
            name: (points[row], self._dot * float(dot(flux[row])[0]))
            for name, row in named.items()
            if row in in_view and flux[row] > 0
        }
        self._names.name(stars, Dots(points[rows], self._dot * radius, opacity))
        self._show_figures(motion)
        if self._grid:
            lines = self._place(motion.seen(GRID))
            self._lines.set_data(*np.where(np.abs(lines) < 30, lines, np.nan).T)

    def _show_glow(self, rapidity: float, radius: float) -> None:
        edge = min(math.tan(glow_radius(rapidity, 700) / 2) * self._zoom, self._corner.max())
        steps = np.linspace(-edge, edge, 401)
        # With t = tan(θ/2), D = (1 + t²) / (exp(−η) + exp(η) t²).
        squared = np.add.outer(steps**2, steps**2) / self._zoom**2
        doppler = (1 + squared) / (math.exp(-rapidity) + math.exp(rapidity) * squared)
        image = AxesImage(self._axes, extent=(-edge, edge, -edge, edge), zorder=2)
        image.set_data(cmb_glow(doppler))
        self._axes.add_image(image)
        if radius < 0.8:
            self._names.write("the CMB", np.array([0, -radius / self._point - 1.5 * self._font]))

    def _show_figures(self, motion: Motion) -> None:
        """Each line is an arc at rest, so it bends as the sky does."""
        start, end = np.moveaxis(unit_vectors(catalogue().coords)[:, catalogue().figures], 2, 0)
        share = np.linspace(0, 1, 7)
        arcs = start[..., None] * (1 - share) + end[..., None] * share
        arcs = (arcs / np.linalg.norm(arcs, axis=0)).reshape(3, -1)
        lines = self._place(motion.seen(arcs)).reshape(-1, len(share), 2)
        # Lines from behind the observer are magnified, and would streak across the view.
        lines = lines[np.ptp(lines, axis=1).max(axis=1) < 0.8]
        points_long = np.hypot(*(lines[:, -1] - lines[:, 0]).T) / self._point
        opacity = 0.45 * np.minimum(points_long / (_SHORTEST_LINE * self._dot), 1) ** 2
        self._figures.set_segments(list(lines))
        self._figures.set_color([(0.55, 0.69, 0.84, alpha) for alpha in opacity])


def _ahead(direction: Direction, coord: Frame) -> Array:
    """The apex in the catalogue's frame."""
    return unit_vectors(sky_coord(axis_of(direction, coord), frame_of(coord)), frame_of("C"))


@draws
@also_direction_first(0)
def stars(
    beta: ArrayLike = (0, 0.5, 0.9),
    direction: Direction | None = None,
    *,
    coord: Frame = "C",
    fov: float = 70,
    grid: bool = False,
    layout: str = "row",
    width: float | None = None,
) -> Figure:
    """Draw the real stars ahead of an observer, at several speeds.

    Each has the colour and the visible brightness of its shifted black body, and the same few
    bright stars are named in every panel. Lines draw the constellations. The stars are those of
    Hipparcos to magnitude 6.5 (Anderson & Francis 2012), as d3-celestial gives them.

    Parameters
    ----------
    beta : sequence of float, or Quantity
        v/c, or a speed, for each panel. A negative one gives the view behind.
    direction : SkyCoord, Velocity or three numbers, optional
        The apex, which is the centre of the view; by default in Orion. Celestial north is up.
    coord : str or astropy frame
        The frame of a direction that is given as numbers.
    fov : float or Quantity
        The height of the view, in degrees.
    grid : bool
        Draw the rest frame's equatorial grid, every 30°.
    layout : {"row", "column"}
        A row fills a 16:9 slide, unless `width` is given.
    width : float, optional
        The width of the figure in inches.

    Returns
    -------
    matplotlib.figure.Figure
    """
    betas = speeds(beta)
    ahead = _ahead(ORION if direction is None else direction, coord)
    sheet = Sheet(len(betas), layout, width)
    pitch = sheet.width / sheet.columns
    size = sheet.font_size("axes.titlesize")
    height = sheet.rows * (pitch * (1.3 if sheet.columns > 1 else 0.6) + size / 36)
    figure = sheet.figure(height, "constrained", facecolor="black")
    for number, speed in enumerate(betas, 1):
        axes = figure.add_subplot(sheet.rows, sheet.columns, number, xticks=[], yticks=[])
        wrap(axes.set_title(caption(speed), color="white", size=size), 0.92 * pitch)
    figure.draw_without_rendering()
    figure.set_layout_engine("none")
    for axes, speed in zip(figure.axes, betas, strict=True):
        _Window(axes, ahead, fov, grid, betas, sheet.font_size()).show(speed)
    return figure


@draws
def animate_stars(
    path: str | os.PathLike[str] | None = None,
    beta: Speed = 0.95,
    direction: Direction | None = None,
    *,
    frames: int = 36,
    fps: float = _film.FPS,
    coord: Frame = "C",
    fov: float = 70,
    grid: bool = False,
) -> FuncAnimation:
    """Animate the stars ahead as the observer speeds up from rest.

    Parameters
    ----------
    path, beta, frames, fps
        As for `animate`.
    direction, coord, fov, grid
        As for `stars`.

    Returns
    -------
    matplotlib.animation.FuncAnimation
    """
    schedule = _film.FrameSchedule.checked(beta, frames, fps, path)
    ahead = _ahead(ORION if direction is None else direction, coord)
    figure = pyplot.figure(figsize=(8, 4.5), facecolor="black")
    axes = figure.add_axes((0, 0, 1, 1), frame_on=False)
    window = _Window(axes, ahead, fov, grid, schedule.betas, pyplot.rcParams["font.size"])
    size = max(pyplot.rcParams["font.size"], 15)
    title = figure.text(0.02, 0.97, "", color="white", size=size, va="top", backgroundcolor="black")
    window.keep_clear(title, "β = 0.000")

    def draw(beta: float) -> None:
        window.show(beta)
        title.set_text(steady_caption(beta))

    return _film.Film(figure, draw, schedule)

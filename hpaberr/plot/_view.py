"""One projection of the sky on one set of axes, in healpy's style."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.image import AxesImage
from matplotlib.patches import Ellipse, Rectangle

from .. import _checks
from .._lorentz.motion import Motion
from .._types import Array
from ._projection import Projection, centred_on, facing
from ._sky import Painter

#: The widest raster, in pixels.
MAX_XSIZE = 8192
_POINTS_AT_ONCE = 1 << 19
#: In points.
_LARGEST_CROSS = 11


def _grid() -> Array:
    """Meridians and parallels 30° apart, as vectors with NaN between the lines."""
    run = np.append(np.linspace(0, 1, 721), np.nan)
    steps = np.radians(np.arange(0, 360, 30))
    lines = [(np.pi * run, step + 0 * run) for step in steps]
    lines += [(step + 0 * run, 2 * np.pi * run) for step in steps[1:6]]
    theta, phi = np.concatenate(lines, axis=1)
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


GRID = _grid()


class Side(NamedTuple):
    """A part of a panel: the whole sky, or the hemisphere toward +1 or −1 times the apex."""

    toward: int
    words: str

    @property
    def projection(self) -> Projection:
        return Projection.checked("orthographic" if self.toward else "mollweide")

    def axes(self, apex: Array, rot: Any) -> Array:
        """The directions of its centre, of east and of north, as columns."""
        return facing(self.toward * apex) if self.toward else centred_on(rot)


def sides(view: str, rot: Any = None) -> tuple[Side, ...]:
    """The sides that make up a view."""
    if _checks.choice("view", view, ("all-sky", "fore-aft")) == "all-sky":
        return (Side(0, ""),)
    if rot is not None:
        raise ValueError("the fore-aft view is centred on the apex: drop rot, or use 'all-sky'")
    return Side(1, "ahead"), Side(-1, "behind")


class Framing(NamedTuple):
    """The options that say how a sky is shown, and what is drawn over it. rot is in degrees."""

    view: str = "all-sky"
    rot: Any = None
    xsize: int | None = None
    grid: bool = False
    mark_apex: bool = True

    def shared_by(self, count: int) -> "Framing":
        """For each of so many sides that make up the width."""
        if self.xsize is None:
            return self
        xsize = _checks.integer("xsize", self.xsize, 2, MAX_XSIZE)
        return self._replace(xsize=max(xsize // count, 2))


class _Raster(AxesImage):
    """An image that asks for more pixels when it is drawn larger, as by savefig's dpi."""

    repaint: Callable[[int], Array] | None = None

    def make_image(self, renderer: Any, magnification: float = 1.0, unsampled: bool = False) -> Any:
        axes: Any = self.axes
        wanted = min(math.ceil(axes.bbox.width * magnification), MAX_XSIZE)
        if self.repaint is not None and wanted > 1.05 * self.get_size()[1]:
            self.set_data(self.repaint(wanted))
        return super().make_image(renderer, magnification, unsampled)

    def __getstate__(self) -> dict[str, Any]:
        state: Any = super().__getstate__()
        return state | {"repaint": None}  # a figure can still be pickled


class View:
    """A projection whose raster is xsize wide, or else at least as fine as the figure."""

    def __init__(
        self, axes: Axes, projection: Projection, framing: Framing, least: int = 2
    ) -> None:
        xsize = framing.xsize
        self._framing = framing
        self.axes = axes
        #: The directions of the centre, of east and of north, as columns.
        self.orientation = np.eye(3)
        self._projection = projection
        self._follows_figure = xsize is None
        width = 2 * projection.half_width
        height = 2 * projection.half_height
        style: dict[str, Any] = {"fill": False, "linewidth": 0.8, "clip_on": False}
        self._rim: Any = Rectangle((-width / 2, -height / 2), width, height, **style)
        if projection.is_round:
            self._rim = Ellipse((0, 0), width, height, **style)
        axes.add_patch(self._rim)
        axes.set(xlim=projection.extent[:2], ylim=projection.extent[2:], aspect="equal")
        axes.set_axis_off()
        figure: Any = axes.figure
        on_screen = math.ceil(axes.get_position().width * figure.bbox.width)
        self._xsize = xsize or min(max(on_screen, least), MAX_XSIZE)
        self._image: _Raster | None = None
        self._rays: tuple[int, Array, Array] | None = None
        # Each line has an edge of the opposite shade, to show on any colour.
        pale_edge = patheffects.withStroke(linewidth=1.5, foreground="white", alpha=0.45)
        (self._lines,) = axes.plot([], [], color="0.1", linewidth=0.6, path_effects=[pale_edge])
        self._lines.set_clip_path(self._rim)
        (self._apex,) = axes.plot([], [], "+", color="white", clip_on=False, zorder=5)
        self._apex.set_in_layout(False)

    def raster(self, paint: Painter) -> Array:
        """The picture [row, column] of some values, or of colours [row, column, 3]."""
        xsize = self._xsize
        inside, local = self._points(xsize)
        step = 2 * self._projection.half_width / xsize
        pieces = np.array_split(local, math.ceil(local.shape[1] / _POINTS_AT_ONCE), axis=1)
        rays = ((np.einsum("ij,jn->in", self.orientation, at), at) for at in pieces)
        values = np.concatenate([paint(n, step * self._projection.widths(at)) for n, at in rays])
        image = np.full(inside.shape + values.shape[1:], np.nan if values.ndim == 1 else 0.0)
        image[inside] = values
        return image

    def _points(self, xsize: int) -> tuple[Array, Array]:
        """Which pixels are on the sky, and their directions in the view's own axes."""
        if self._rays is None or self._rays[0] != xsize:
            projection = self._projection
            ysize = max(round(xsize * projection.half_height / projection.half_width), 1)
            x, y = np.meshgrid(*((2 * np.arange(n) + 1) / n - 1 for n in (xsize, ysize)))
            inside = x**2 + y**2 < (1 if projection.is_round else np.inf)
            local = projection.directions(
                x[inside] * projection.half_width, y[inside] * projection.half_height
            )
            self._rays = xsize, inside, local
        return self._rays[1:]

    def place(self, vectors: Array) -> Array:
        """x and y of some vectors (3, n), with NaN for those on the hidden side."""
        return self._projection.points(np.einsum("ji,jn->in", self.orientation, vectors))

    def show(
        self,
        paint: Painter,
        colours: ScalarMappable | None,
        motion: Motion,
        raster: Array | None = None,
    ) -> None:
        """Draw or redraw the sky, the apex and perhaps the grid. colours is None for a panorama.

        raster is the picture of paint, if that has been made already.
        """
        if self._image is None:
            self._image = _Raster(self.axes, origin="lower", extent=self._projection.extent)
            if colours is not None:
                self._image.set_cmap(colours.cmap)
                self._image.set_norm(colours.norm)
            self._image.set_clip_path(self._rim)
            self._image.set_in_layout(False)
            self.axes.add_image(self._image)
        self._image.set_data(self.raster(paint) if raster is None else raster)

        def repaint(xsize: int) -> Array:
            self._xsize = xsize
            return self.raster(paint)

        if self._follows_figure:
            self._image.repaint = repaint
        x, y = self.place(motion.apex[:, None])
        from_centre = np.append(x, y) / self._projection.extent[1::2]
        in_view = np.linalg.norm(from_centre, 2 if self._projection.is_round else np.inf) < 1.001
        self._apex.set_data(x, y)
        self._apex.set_visible(bool(motion.beta != 0 and in_view and self._framing.mark_apex))
        # It must be small beside the bright spot that it marks.
        figure: Any = self.axes.figure
        size = min(self.axes.bbox.height / figure.dpi * 72 / 22, _LARGEST_CROSS)
        dark_edge = patheffects.withStroke(linewidth=size / 3.5, foreground="black")
        self._apex.set(markersize=size, markeredgewidth=size / 7, path_effects=[dark_edge])
        if self._framing.grid:
            self._lines.set_data(*self.grid(motion))

    def grid(self, motion: Motion) -> Array:
        """The lines of the rest frame's grid, as the observer sees them."""
        seen = motion.seen(GRID)
        points = self.place(seen)
        # Break a line where it passes behind the view, to leave by one edge for the other.
        forward, east, _ = np.einsum("ji,jn->in", self.orientation, seen)
        points[:, 1:][:, (forward[1:] < 0) & (east[1:] * east[:-1] < 0)] = np.nan
        return points

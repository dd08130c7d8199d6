"""One projection of the sky on one set of axes, in healpy's style."""

from typing import Any

import numpy as np
from healpy import projector
from matplotlib import patheffects
from matplotlib.axes import Axes
from matplotlib.patches import Ellipse

from .. import _checks
from .._lorentz.motion import Motion
from .._types import Array

_OUTLINE = [patheffects.withStroke(linewidth=3, foreground="black")]


def _grid() -> Array:
    """Meridians and parallels 30° apart, as vectors with NaN between the lines."""
    run = np.append(np.linspace(0, 1, 721), np.nan)
    steps = np.radians(np.arange(0, 360, 30))
    lines = [(np.pi * run, step + 0 * run) for step in steps]
    lines += [(step + 0 * run, 2 * np.pi * run) for step in steps[1:6]]
    theta, phi = np.concatenate(lines, axis=1)
    return np.array([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])


GRID = _grid()


def facing(ahead: Array) -> Array:
    """The columns are the unit vectors ahead, east and north."""
    east = np.cross([0, 0, 1], ahead) if np.hypot(*ahead[:2]) > 1e-9 else np.eye(3)[1]
    east /= np.linalg.norm(east)
    return np.column_stack([ahead, east, np.cross(ahead, east)])


class View:
    """The whole sky (side 0), or the hemisphere ahead (+1) or behind (−1) with north up."""

    def __init__(self, axes: Axes, side: int, size: int) -> None:
        self.axes, self._side, self._turn = axes, side, np.eye(3)
        self._projector: Any = (
            projector.OrthographicProj(xsize=size // 2, half_sky=True)
            if side
            else projector.MollweideProj(xsize=size)
        )
        self.x, self.y = self._projector.ij2xy()
        self._inside = ~np.ma.getmaskarray(self.x)
        self._rays = np.array(self._projector.xy2vec(self.x[self._inside], self.y[self._inside]))
        self._extent = self._projector.get_extent()
        self._rim = Ellipse(
            (0, 0), 2 * self._extent[1], 2, fill=False, linewidth=0.8, clip_on=False
        )
        axes.add_patch(self._rim)
        axes.set(xlim=self._extent[:2], ylim=self._extent[2:], aspect="equal")
        axes.set_axis_off()
        self._image: Any = None
        (self._lines,) = axes.plot([], [], color="white", linewidth=0.6, alpha=0.8)
        (self._apex,) = axes.plot(
            [],
            [],
            "+",
            color="white",
            markersize=11,
            markeredgewidth=1.5,
            path_effects=_OUTLINE,
            clip_on=False,
            in_layout=False,
            zorder=5,
        )

    def face(self, axis: Array) -> None:
        """Turn a hemisphere to the axis of motion."""
        if self._side:
            self._turn = facing(self._side * axis)

    @property
    def directions(self) -> Array:
        """The unit vector (3, n) of each point of the picture."""
        return np.einsum("ij,jn->in", self._turn, self._rays)

    def raster(self, values: Array) -> Array:
        """The picture of values, or of colours [n, 3], at the directions."""
        image = np.full(self._inside.shape + values.shape[1:], np.nan if values.ndim == 1 else 0.0)
        image[self._inside] = values
        return image

    def place(self, vectors: Array) -> tuple[Array, Array]:
        """Where unit vectors (3, n) fall, with NaN for those out of sight."""
        local = np.einsum("ji,jn->in", self._turn, vectors)
        seen = local[0] > (0 if self._side else -2)
        x, y = np.full((2, len(seen)), np.nan)
        if seen.any():
            x[seen], y[seen] = self._projector.vec2xy(*local[:, seen])
        return x, y

    def show(self, values: Array, colours: Any, motion: Motion, grid: bool) -> None:
        """Draw or redraw the sky, the apex and perhaps the grid. colours is None for a picture."""
        if self._image is None:
            look = () if colours is None else (colours.cmap, colours.norm)
            self._image = self.axes.imshow(
                self.raster(values), *look, origin="lower", extent=self._extent
            )
            self._image.set_clip_path(self._rim)
        else:
            self._image.set_data(self.raster(values))
        self._apex.set_data(*self.place(np.copysign(1, motion.beta) * motion.axis[:, None]))
        self._apex.set_visible(motion.beta != 0)
        if grid:
            self._lines.set_data(*self.grid(motion))

    def grid(self, motion: Motion) -> tuple[Array, Array]:
        """The lines of the rest frame's grid, as the observer sees them."""
        x, y = self.place(motion.seen(GRID))
        with np.errstate(invalid="ignore"):  # break a line where it leaves by one edge for another
            x[1:][(np.abs(np.diff(x)) > 0.05) & (x[1:] * x[:-1] < 0) & (not self._side)] = np.nan
        return x, y


def sides(view: str) -> tuple[int, ...]:
    """The sides that make up a view."""
    return (0,) if _checks.choice("view", view, ("all-sky", "fore-aft")) == "all-sky" else (1, -1)

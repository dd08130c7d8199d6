"""Moving pictures: an animation, and an explorer with sliders."""

import os
from typing import Any

import healpy
import numpy as np
from matplotlib import pyplot
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure
from matplotlib.widgets import CheckButtons, Slider
from numpy.typing import ArrayLike

from .. import _checks
from .._lorentz.motion import Motion
from .._types import Array
from ..velocity import Direction, Frame, Speed, as_beta, axis_of
from . import _film
from ._colours import Look, colour_bar
from ._panorama import Panorama
from ._sky import Picture, Sky, digits_for, sky_of, steady_caption
from ._view import View, sides


class _Stage:
    """A figure of one sky that can be redrawn for any motion, with room for controls below."""

    def __init__(
        self,
        sky: Sky | Panorama,
        axis: Array,
        beta: float,
        weight: float,
        view: str,
        grid: bool,
        look: Look,
        room: float,
    ) -> None:
        self._sky, self._grid, halves = sky, grid, sides(view)
        self.figure, axes = pyplot.subplots(
            1, len(halves), figsize=(6.4, 4.2 + room), squeeze=False
        )
        height = 4.2 + room
        self.figure.subplots_adjust(0.02, room / height, 0.98, 1 - 0.45 / height, wspace=0.04)
        self._views = [View(one, side, 600) for one, side in zip(axes[0], halves, strict=True)]
        self._title = self.figure.suptitle("", y=1 - 0.1 / height)
        self._suffix = ": ahead and behind" if len(halves) > 1 else ""
        self.scale = None
        if isinstance(sky, Sky):
            everywhere = np.array(healpy.pix2vec(64, np.arange(12 * 64**2)))
            motions = [Motion.toward(axis, b) for b in (0, beta / 2, beta)]
            self.scale = look.scale([sky.seen(everywhere, one, weight) for one in motions])
            colour_bar(self.figure, self.scale, list(axes[0]), sky.unit)

    def draw(self, axis: Array, beta: float, weight: float) -> None:
        motion = Motion.toward(axis, beta)
        for view in self._views:
            view.face(axis)
            view.show(
                self._sky.seen(view.directions, motion, weight), self.scale, motion, self._grid
            )
        self._title.set_text(steady_caption(beta) + self._suffix)


def animate(
    map: "ArrayLike | Picture",
    path: "str | os.PathLike[str] | None" = None,
    beta: Speed = 0.9,
    direction: Direction = (0, 0, 1),
    *,
    frames: int = 36,
    coord: Frame = "G",
    nest: bool = False,
    doppler_weight: float = 1,
    view: str = "all-sky",
    grid: bool = False,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    norm: str | None = None,
    unit: str | None = None,
) -> FuncAnimation:
    """Animate the sky as the observer speeds up from rest, at a steady proper acceleration.

    The frames are interpolated, as with ``method="pixel"``.

    Parameters
    ----------
    map, direction, coord, nest, doppler_weight, view, grid, min, max, cmap, norm, unit
        As for `panels`.
    path : str or Path, optional
        A GIF to write, in place of any file of that name. The figure is then closed.
    beta : float or Quantity
        The final v/c or speed.
    frames : int
        The number of frames, shown at 12 a second.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        Keep it for as long as it should play. In a notebook, show ``.to_jshtml()``.
    """
    axis, betas = axis_of(direction, coord), _film.script(beta, frames, path)
    weight = _checks.doppler_weight(doppler_weight, np.arctanh(betas[-1]))
    look = Look(min, max, cmap, norm)
    stage = _Stage(sky_of(map, nest, unit), axis, betas[-1], weight, view, grid, look, 0)
    colours = None if stage.scale is None else stage.scale.cmap
    return _film.shoot(stage.figure, lambda b: stage.draw(axis, b, weight), betas, path, colours)


class Explorer:
    """A figure with controls, as `explore` returns it.

    Attributes
    ----------
    figure : matplotlib.figure.Figure
    speed, longitude, latitude : matplotlib.widgets.Slider
        v/c, and the apex in degrees in the map's frame. ``set_val`` moves them from code.
    doppler : matplotlib.widgets.CheckButtons
        The switch for the Doppler factor.
    """

    def __init__(self, stage: _Stage, axis: Array, beta: float, weight: float) -> None:
        self._stage, self._weight = stage, weight or 1
        self.figure: Figure = stage.figure
        (lon,), (lat,) = healpy.vec2ang(axis, lonlat=True)

        def slider(
            row: int, label: str, ends: tuple[float, float], value: float, form: str
        ) -> Slider:
            axes = self.figure.add_axes((0.15, 0.03 + 0.06 * row, 0.48, 0.04))
            control = Slider(axes, label, *ends, valinit=value, valfmt=form, initcolor="none")
            control.on_changed(self._redraw)
            return control

        self.speed = slider(2, "speed β", (0, max(0.99, beta)), beta, f"%.{digits_for(beta, 3)}f")
        self.longitude = slider(1, "longitude", (-180, 180), (lon + 180) % 360 - 180, "%.0f°")
        self.longitude.ax.invert_xaxis()  # as on the sky
        self.latitude = slider(0, "latitude", (-90, 90), lat, "%.0f°")
        for angle in (self.longitude, self.latitude):
            angle.poly.set_visible(False)
        box = self.figure.add_axes((0.74, 0.06, 0.25, 0.1), frame_on=False)
        self.doppler = CheckButtons(
            box, ["Doppler factor"], [weight != 0], frame_props={"s": 120}, check_props={"s": 80}
        )
        self.doppler.on_clicked(self._redraw)
        # matplotlib holds callbacks weakly. This one lives with the figure, and keeps the controls.
        self.figure.canvas.mpl_connect("close_event", lambda _: self)
        self._redraw(None)

    def _redraw(self, _: object) -> None:
        axis = healpy.ang2vec(self.longitude.val, self.latitude.val, lonlat=True)
        self._stage.draw(axis, self.speed.val, self._weight * self.doppler.get_status()[0])
        self.figure.canvas.draw_idle()


def explore(
    map: "ArrayLike | Picture",
    beta: Speed = 0.5,
    direction: Direction = (1, 0, 0),
    *,
    coord: Frame = "G",
    nest: bool = False,
    doppler_weight: float = 1,
    view: str = "all-sky",
    grid: bool = False,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    norm: str | None = None,
    unit: str | None = None,
) -> Explorer:
    """Make a figure with sliders for the speed and direction, and a switch for the Doppler factor.

    Call ``pyplot.show()`` to open it; in a notebook, first run ``%matplotlib widget`` (ipympl).

    Parameters
    ----------
    map, coord, nest, doppler_weight, view, grid, min, max, cmap, norm, unit
        As for `panels`.
    beta : float or Quantity
        The v/c or speed to begin with.
    direction : SkyCoord, Velocity or three numbers
        The apex to begin with; by default the centre of the map.

    Returns
    -------
    Explorer
    """
    speed = as_beta(beta)
    axis, weight = (
        np.copysign(1, speed) * axis_of(direction, coord),
        _checks.doppler_weight(doppler_weight),
    )
    look = Look(min, max, cmap, norm)
    stage = _Stage(sky_of(map, nest, unit), axis, 0.9, weight, view, grid, look, 1.0)
    return Explorer(stage, axis, abs(speed), weight)

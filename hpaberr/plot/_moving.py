"""Moving pictures: an animation, and an explorer with sliders."""

from __future__ import annotations

import os
from typing import Any

import healpy
import numpy as np
from astropy import units
from matplotlib import pyplot
from matplotlib.animation import FuncAnimation
from matplotlib.figure import Figure
from matplotlib.widgets import CheckButtons, Slider
from numpy.typing import ArrayLike

from .._inputs.options import Options
from .._lorentz.motion import Motion
from .._types import Array
from ..frequency import Spectrum
from ..velocity import Direction, Frame, Speed, as_beta, axis_of
from . import _film
from ._colours import Colours, Look, colour_bar, fit_labels
from ._layout import also_direction_first, draws
from ._panorama import Panorama
from ._projection import centre_of
from ._sky import Picture, Sky, sky_of
from ._text import digits_for, fit, steady_caption
from ._view import Framing, View, sides

#: The size of a figure without controls, in inches, and the least width of its raster.
_WIDTH = 6.4
_HEIGHT = 4.2
_LEAST_XSIZE = 600
#: The resolution at which a sky is sampled for its colour scale.
_SCALE_NSIDE = 64


class _Stage:
    """A figure of one sky that can be redrawn for any motion, with room for controls below."""

    def __init__(
        self, sky: Sky | Panorama, scale: Colours | None, framing: Framing, room: float = 0
    ) -> None:
        self.sky = sky
        self._scale = scale
        self._rot = framing.rot
        self._sides = sides(framing.view, framing.rot)
        count = len(self._sides)
        framing = framing.shared_by(count)
        font = pyplot.rcParams["font.size"]
        line = max(font - 10, 0) / 55  # the inches by which a line of type is higher than usual
        height = _HEIGHT + room + 3 * line
        room += 2 * line
        self.figure, (axes,) = pyplot.subplots(
            1, count, figsize=(_WIDTH, height), squeeze=False, layout="none"
        )
        self.figure.subplots_adjust(
            0.03, (room + 0.7) / height, 0.97, 1 - (0.45 + line) / height, 0.04
        )
        self._views = [
            View(side_axes, side.projection, framing, _LEAST_XSIZE // count)
            for side_axes, side in zip(axes, self._sides, strict=True)
        ]
        self._title = self.figure.suptitle("", y=1 - 0.1 / height)
        if scale is not None:
            strip = self.figure.add_axes((0.25, (room + 0.48) / height, 0.5, 0.12 / height))
            bar = colour_bar(scale, sky.unit, font, cax=strip)
            fit_labels(bar)
            fit(bar.ax.xaxis.label, 0.96 * _WIDTH)

    def draw(self, axis: Array, beta: float, options: Options | None = None) -> None:
        motion = Motion.toward(axis, beta)
        paint = self.sky.painter(motion, options)
        for view, side in zip(self._views, self._sides, strict=True):
            view.orientation = side.axes(axis, self._rot)
            view.show(paint, self._scale, motion)
        suffix = ": ahead and behind" if len(self._sides) > 1 else ""
        self._title.set_text(steady_caption(beta) + suffix)
        fit(self._title, 0.96 * _WIDTH)


def _steady_scale(sky: Sky | Panorama, look: Look, axis: Array, beta: float) -> Colours | None:
    """One colour scale for every speed up to beta."""
    if isinstance(sky, Panorama):
        return None
    everywhere = np.array(healpy.pix2vec(_SCALE_NSIDE, np.arange(12 * _SCALE_NSIDE**2)))
    width = np.full(everywhere.shape[1], 2 * np.pi / _LEAST_XSIZE)
    motions = [Motion.toward(axis, speed) for speed in (0, beta / 2, beta)]
    return look.scale([sky.painter(motion)(everywhere, width) for motion in motions])


@draws
def animate(
    map: ArrayLike | Picture,
    path: str | os.PathLike[str] | None = None,
    beta: Speed = 0.9,
    direction: Direction = (0, 0, 1),
    *,
    frames: int = 36,
    fps: float = _film.FPS,
    coord: Frame = "G",
    nest: bool | None = None,
    doppler_weight: float | None = None,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum | None = None,
    view: str = "all-sky",
    grid: bool = False,
    mark_apex: bool = True,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    norm: str | None = None,
    unit: str | None = None,
    rot: Any = None,
    stokes: str | None = None,
    xsize: int | None = None,
) -> FuncAnimation:
    """Animate the sky as the observer speeds up from rest, at a steady proper acceleration.

    Parameters
    ----------
    map, direction, coord, nest, doppler_weight, frequency, spectrum
        As for `panels`.
    view, grid, mark_apex, min, max, cmap, norm, unit, rot, stokes
        As for `panels`.
    xsize : int, optional
        The width of the sky in pixels, which also sets the size of the file's frames.
    path : str or Path, optional
        A GIF to write, or an MP4 if ffmpeg is installed, in place of any file of that name. The
        figure is then closed.
    beta : float or Quantity
        The final v/c or speed.
    frames : int
        The number of speeds. The film rests for a further second on the first and on the last.
    fps : float
        The frames in a second.

    Returns
    -------
    matplotlib.animation.FuncAnimation
        Keep it for as long as it should play. A notebook plays it as a cell's result.
    """
    axis = axis_of(direction, coord)
    schedule = _film.FrameSchedule.checked(beta, frames, fps, path)
    sky = sky_of(map, coord, Options.among(locals()), unit, stokes)
    scale = _steady_scale(sky, Look(min, max, cmap, norm), axis, schedule.betas[-1])
    stage = _Stage(sky, scale, Framing(view, centre_of(rot, coord), xsize, grid, mark_apex))
    return _film.Film(
        stage.figure,
        lambda speed: stage.draw(axis, speed),
        schedule,
        cmap=None if scale is None else scale.cmap,
        dpi=None if xsize is None else _film.DPI * np.maximum(xsize / _LEAST_XSIZE, 0.5),
    )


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

    def __init__(self, stage: Any, axis: Array, beta: float) -> None:
        self._stage = stage
        weight = stage.sky.options.weight
        self._options = stage.sky.options if weight else Options()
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
        options = self._options if self.doppler.get_status()[0] else Options(doppler_weight=0)
        self._stage.draw(axis, self.speed.val, options)
        self.figure.canvas.draw_idle()


@draws
@also_direction_first(1)
def explore(
    map: ArrayLike | Picture,
    beta: Speed = 0.5,
    direction: Direction = (1, 0, 0),
    *,
    coord: Frame = "G",
    nest: bool | None = None,
    doppler_weight: float | None = None,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum | None = None,
    view: str = "all-sky",
    grid: bool = False,
    mark_apex: bool = True,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    norm: str | None = None,
    unit: str | None = None,
    stokes: str | None = None,
) -> Explorer:
    """Make a figure with sliders for the speed and direction, and a switch for the Doppler factor.

    Call ``pyplot.show()`` to open it; in a notebook, first run ``%matplotlib widget`` (ipympl).

    Parameters
    ----------
    map, coord, nest, doppler_weight, frequency, spectrum
        As for `panels`.
    view, grid, mark_apex, min, max, cmap, norm, unit, stokes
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
    axis = np.copysign(1, speed) * axis_of(direction, coord)
    sky = sky_of(map, coord, Options.among(locals()), unit, stokes)
    scale = _steady_scale(sky, Look(min, max, cmap, norm), axis, 0.9)
    framing = Framing(view, grid=grid, mark_apex=mark_apex)
    return Explorer(_Stage(sky, scale, framing, room=1), axis, abs(speed))

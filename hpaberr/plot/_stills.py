"""Still pictures of a boosted map."""

from __future__ import annotations

from typing import Any

from astropy import units
from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .._inputs.options import Options
from .._lorentz.motion import Motion
from .._types import Array
from ..frequency import Spectrum
from ..velocity import SOLAR_DIPOLE, Direction, Frame, Speed, VelocityLike, axis_of, resolve
from ._colours import Look, colour_bar, thin_out
from ._layout import also_direction_first, draws, speeds
from ._panels import Panel, Scale, draw_panels
from ._projection import Projection, centre_of, centred_on
from ._sky import Picture, Sky, sky_of
from ._text import caption
from ._view import Framing, View


@draws
def view(
    map: ArrayLike | Picture,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    ax: Axes | None = None,
    projection: str = "mollweide",
    rot: Any = None,
    fov: float | None = None,
    stokes: str | None = None,
    xsize: int | None = None,
    coord: Frame = "G",
    nest: bool | None = None,
    doppler_weight: float | None = None,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum | None = None,
    method: str = "auto",
    grid: bool = False,
    mark_apex: bool = True,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    norm: str | None = None,
    unit: str | None = None,
    title: str | None = None,
    cbar: bool = True,
) -> Axes:
    """Draw one boosted sky, in your own axes and in one of healpy's projections.

    Parameters
    ----------
    map, rot, stokes, xsize, grid, mark_apex, min, max, cmap, norm, unit
        As for `panels`.
    velocity, beta, coord, nest, doppler_weight, frequency, spectrum, method
        As for `hpaberr.boost_map`. The default is the Sun's motion.
    ax : matplotlib.axes.Axes, optional
        Ordinary axes to draw in; by default those of a new figure.
    projection : {"mollweide", "orthographic", "gnomonic", "cartesian"}
        The orthographic one shows the hemisphere around `rot`.
    fov : float or Quantity, optional
        The height of the view in degrees, for all but Mollweide. The default is 60 for the
        gnomonic projection, and otherwise 180.
    title : str, optional
        By default the speed.
    cbar : bool
        Whether to add a colour bar.

    Returns
    -------
    matplotlib.axes.Axes
        Its image holds the values, with NaN in the gaps.
    """
    if ax is not None and getattr(ax, "name", None) != "rectilinear":
        raise TypeError("ax must be ordinary matplotlib axes: choose the map's by projection=")
    plane = Projection.checked(projection, fov)
    framing = Framing("all-sky", centre_of(rot, coord), xsize, grid, mark_apex).shared_by(1)
    sky = sky_of(map, coord, Options.among(locals()), unit, stokes)
    motion = resolve(velocity, beta, coord)
    paint = sky.painter(motion)
    if ax is None:
        is_wide = plane.half_width > plane.half_height
        ax = pyplot.subplots(figsize=(8, 5) if is_wide else (5.5, 6.3), layout="constrained")[1]

    sky_view = View(ax, plane, framing)
    sky_view.orientation = centred_on(framing.rot)
    raster = sky_view.raster(paint)
    colours = Look(min, max, cmap, norm).scale([raster]) if isinstance(sky, Sky) else None
    sky_view.show(paint, colours, motion, raster)
    ax.set_title(_title(sky, abs(motion.beta)) if title is None else title, usetex=False)
    if colours is not None and cbar:
        place = {"ax": ax, "shrink": 0.6, "aspect": 25, "pad": 0.03}
        thin_out(colour_bar(colours, sky.unit, pyplot.rcParams["font.size"], **place))
    return ax


def _title(sky: Any, beta: float) -> str:
    polarised = isinstance(sky, Sky) and sky.stokes != "I"
    return f"{sky.stokes}, {caption(beta)}" if polarised else caption(beta)


@draws
@also_direction_first(1)
def panels(
    map: ArrayLike | Picture,
    beta: ArrayLike = (0, 0.5, 0.9),
    direction: Direction = (0, 0, 1),
    *,
    coord: Frame = "G",
    nest: bool | None = None,
    doppler_weight: float | None = None,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum | None = None,
    method: str = "auto",
    view: str = "all-sky",
    grid: bool = False,
    mark_apex: bool = True,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    norm: str | None = None,
    unit: str | None = None,
    layout: str = "column",
    rot: Any = None,
    stokes: str | None = None,
    xsize: int | None = None,
    width: float | None = None,
) -> Figure:
    """Draw a map at several speeds on one colour scale, as in Fig. 2 of Chluba (2011).

    A SkyCoord may also come before the speeds, as in ``panels(sky, apex, beta=0.9)``.

    Parameters
    ----------
    map : array_like, Quantity or path
        The map at rest. Or an equirectangular panorama, 2:1 and
        up to 12288 pixels wide: a PNG, a JPEG, or an RGB array of shape (height, width, 3). Its
        light is multiplied by D^doppler_weight, and it has no colour scale.
    beta : sequence of float, or Quantity
        v/c, or a speed, for each panel.
    direction : SkyCoord, Velocity or three numbers
        The apex; by default the map's north pole. For a panorama that is straight up, and
        ``(1, 0, 0)`` is the horizon in the middle of the picture.
    coord, nest, doppler_weight, frequency, spectrum, method
        As for `hpaberr.boost_map`. With "auto", each point of the picture is traced to its source.
        A named route boosts the whole map first.
    view : {"all-sky", "fore-aft"}
        A Mollweide projection, or the hemispheres ahead of and behind the observer.
    grid : bool
        Draw the rest frame's coordinate grid, every 30°, where the observer sees it.
    mark_apex : bool
        Draw a cross at the apex.
    min, max : float, optional
        The ends of the colour scale. The bar has an arrow at an end that clips the map.
    cmap : str or Colormap, optional
        A colour map of matplotlib, or healpy's "planck", "planck_log" or "wmap".
    norm : {None, "hist", "log"}
        As in healpy: a linear scale, an equal area for each colour, or a logarithmic scale.
    unit : str, optional
        The label of the colour bar, which may hold mathtext; by default the map's unit.
    layout : {"column", "row"}
        A row makes a 16:9 slide, unless `width` is given.
    rot : (lon, lat), (lon, lat, psi) or SkyCoord, optional
        As in healpy: the centre of the picture and a roll about it, in degrees or as angles.
    stokes : {"I", "Q", "U", "P"}, optional
        What to draw of a map with the rows I, QU or IQU; by default I. Q and U come from a spin-2
        boost, in the map's own frame whatever `rot` is, and P is √(Q² + U²).
    xsize : int, optional
        The width of each panel's raster in pixels. By default it follows the size and the dpi at
        which the figure is drawn or saved. Each pixel is an average where the sky is finer.
    width : float, optional
        The width of the figure in inches. Its height follows, and its type is matplotlib's own.

    Returns
    -------
    matplotlib.figure.Figure
    """
    sky = sky_of(map, coord, Options.among(locals()), unit, stokes)
    axis = axis_of(direction, coord)
    skies = []
    for speed in speeds(beta):
        motion = Motion.toward(axis, speed)
        skies.append(Panel(_title(sky, speed), sky.painter(motion), motion))
    scales = []
    if isinstance(sky, Sky):
        scales.append(Scale(range(len(skies)), Look(min, max, cmap, norm), sky.unit))
    framing = Framing(view, centre_of(rot, coord), xsize, grid, mark_apex)
    return draw_panels(skies, scales, axis, framing, layout, width)


@draws
def difference(
    map: ArrayLike | Picture,
    velocity: VelocityLike = SOLAR_DIPOLE,
    beta: Speed | None = None,
    *,
    coord: Frame = "G",
    nest: bool | None = None,
    doppler_weight: float | None = None,
    frequency: units.Quantity | None = None,
    spectrum: Spectrum | None = None,
    method: str = "auto",
    view: str = "all-sky",
    grid: bool = False,
    mark_apex: bool = True,
    min: float | None = None,
    max: float | None = None,
    cmap: Any = None,
    norm: str | None = None,
    unit: str | None = None,
    layout: str = "column",
    rot: Any = None,
    stokes: str | None = None,
    xsize: int | None = None,
    width: float | None = None,
) -> Figure:
    """Draw a map at rest, boosted, and the difference on a scale of its own.

    Parameters
    ----------
    map, view, grid, mark_apex, min, max, cmap, norm, unit, layout, rot, stokes, xsize, width
        As for `panels`.
    velocity, beta, coord, nest, doppler_weight, frequency, spectrum, method
        As for `hpaberr.boost_map`. The default is the Sun's motion.

    Returns
    -------
    matplotlib.figure.Figure
    """
    sky = sky_of(map, coord, Options.among(locals()), unit, stokes)
    motion = resolve(velocity, beta, coord)
    rest = sky.painter(Motion(0))
    seen = sky.painter(motion)

    def change(directions: Array, width: Array) -> Array:
        values = seen(directions, width) - rest(directions, width)
        return values if isinstance(sky, Sky) else values.mean(axis=1)  # of the three colours

    skies = [
        Panel(_title(sky, 0), rest, Motion(0)),
        Panel(_title(sky, abs(motion.beta)), seen, motion),
        Panel("boosted − rest", change, motion),
    ]
    scales = [Scale(range(2, 3), Look(cmap="RdBu_r", centred=True), sky.unit)]
    if isinstance(sky, Sky):
        scales.insert(0, Scale(range(2), Look(min, max, cmap, norm), sky.unit))
    framing = Framing(view, centre_of(rot, coord), xsize, grid, mark_apex)
    return draw_panels(skies, scales, motion.apex, framing, layout, width)

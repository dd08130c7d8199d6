"""Draw some skies in one figure, on colour scales that they may share."""

from typing import Any, NamedTuple

from matplotlib import pyplot
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure

from .._lorentz.motion import Motion
from .._types import Array
from ._colours import Look, colour_bar
from ._layout import sheet
from ._sky import Painter
from ._view import View, checked_xsize, sides

#: The least width of a panel's raster, which keeps some detail in a PDF.
_LEAST_XSIZE = 800


class Panel(NamedTuple):
    title: str
    paint: Painter
    motion: Motion  # for the apex and the grid


class Scale(NamedTuple):
    """The colour scale of a range of panels."""

    panels: range
    look: Look
    unit: str


def draw_panels(
    panels: list[Panel],
    scales: list[Scale],
    apex: Array,
    *,
    view: str,
    layout: str,
    grid: bool,
    rot: Any,
    xsize: int | None,
) -> Figure:
    """A panel that is on no scale is a panorama."""
    halves = sides(view, rot)
    xsize = checked_xsize(xsize)
    page = sheet(len(panels), len(halves), layout, [scale.panels for scale in scales])
    try:
        views: list[list[View]] = []
        for panel, pair in zip(panels, page.panels, strict=True):
            views.append([])
            for axes, side in zip(pair, halves, strict=True):
                share = xsize and max(xsize // len(halves), 2)
                one = View(axes, side.projection, share, _LEAST_XSIZE // len(halves))
                one.orientation = side.axes(apex, rot)
                size = page.font_size - (2 if side.toward else 0)
                axes.set_title(panel.title + side.words, pad=9, fontsize=size)
                views[-1].append(one)
        rasters = [
            [one.raster(panel.paint) for one in pair]
            for panel, pair in zip(panels, views, strict=True)
        ]

        colours: dict[int, ScalarMappable] = {}
        for scale, bar_axes in zip(scales, page.bars, strict=True):
            mappable = scale.look.scale([raster for n in scale.panels for raster in rasters[n]])
            colour_bar(mappable, scale.unit, page.font_size - 2, cax=bar_axes)
            colours |= dict.fromkeys(scale.panels, mappable)
        for number, panel in enumerate(panels):
            for one, raster in zip(views[number], rasters[number], strict=True):
                one.show(panel.paint, colours.get(number), panel.motion, grid, raster)
    except BaseException:
        pyplot.close(page.figure)
        raise
    return page.figure

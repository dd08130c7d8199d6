"""Draw some skies in one figure, on colour scales that they may share."""

import math
from typing import Any, NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from .._lorentz.motion import Motion
from .._types import Array
from ._colours import Colours, Look, colour_bar, fit_labels
from ._layout import Sheet
from ._sky import Painter
from ._text import wrap
from ._view import Framing, Side, View, sides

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
    panels: list[Panel], scales: list[Scale], apex: Array, framing: Framing, layout: str, width: Any
) -> Figure:
    """A panel that is on no scale is a panorama."""
    halves = sides(framing.view, framing.rot)
    framing = framing.shared_by(len(halves))
    # Colour bars between the rows would use up the room that wrapping gains.
    sheet = Sheet(len(panels), layout, width, has_ovals=len(halves) == 1 and len(scales) < 2)
    # In a row, ahead is above behind, unless there is only one panel.
    down = len(halves) if sheet.columns > 1 else 1
    across = len(halves) // down
    rows = sheet.rows * down
    columns = sheet.columns * across
    pitch = sheet.width / columns
    # A short last row is centred, so then each panel takes two cells.
    spare = sheet.rows * sheet.columns - len(panels) if len(halves) == 1 and sheet.is_slide else 0
    parts = 2 if spare else 1
    engine = "constrained" if spare else "compressed"
    figure = sheet.figure(rows * (pitch + 1) + len(scales), engine)
    cells = figure.add_gridspec(rows, parts * columns, wspace=0.02, hspace=0.02)
    views: list[list[View]] = []
    for number, panel in enumerate(panels):
        row, column = divmod(number, sheet.columns)
        views.append([])
        for part, side in enumerate(halves):
            left = parts * (column + part // down) + (spare if row == sheet.rows - 1 else 0)
            axes = figure.add_subplot(cells[row * down + part % down, left : left + parts])
            view = View(axes, side.projection, framing, _LEAST_XSIZE // len(halves))
            view.orientation = side.axes(apex, framing.rot)
            views[-1].append(view)
        _add_titles([view.axes for view in views[-1]], panel.title, halves, sheet, column, pitch)
    rasters = [
        [view.raster(panel.paint) for view in pair]
        for panel, pair in zip(panels, views, strict=True)
    ]

    colours: dict[int, Colours] = {}
    bars = []
    for scale in scales:
        shared = scale.look.scale([raster for n in scale.panels for raster in rasters[n]])
        colours |= dict.fromkeys(scale.panels, shared)
        under = [view.axes for n in scale.panels for view in views[n]]
        span = min(len(scale.panels), sheet.columns) * across * pitch
        size = sheet.font_size()
        height = math.ceil(len(scale.panels) / sheet.columns) * pitch * len(halves) * down / 2
        place = {"ax": under, "shrink": 0.6, "aspect": 54 * span / size, "pad": 0.06 / height}
        bars.append(colour_bar(shared, scale.unit, size, **place))
        wrap(bars[-1].ax.xaxis.label, 0.92 * span)
    sheet.settle(figure)
    for bar in bars:
        fit_labels(bar)
    sheet.settle(figure)
    figure.set_layout_engine("none")
    for number, panel in enumerate(panels):
        for view, raster in zip(views[number], rasters[number], strict=True):
            view.show(panel.paint, colours.get(number), panel.motion, raster)
    return figure


def _add_titles(
    pair: list[Axes], title: str, halves: tuple[Side, ...], sheet: Sheet, column: int, pitch: float
) -> None:
    """In a row, the speeds head the columns, and "ahead" and "behind" stand to their left."""
    size = sheet.font_size("axes.titlesize")
    is_table = sheet.columns > 1 and len(halves) > 1
    for axes, side in zip(pair, halves, strict=True):
        if not is_table:
            words = f"{title}, {side.words}" if side.words else title
            wrap(axes.set_title(words, fontsize=size), 0.92 * pitch)
            continue
        if axes is pair[0]:
            wrap(axes.set_title(title, fontsize=size), 0.92 * pitch)
        if column == 0:
            place: dict[str, Any] = {"xycoords": "axes fraction", "textcoords": "offset fontsize"}
            style: dict[str, Any] = {"size": size, "rotation": 90, "ha": "right", "va": "center"}
            axes.annotate(side.words, (0, 0.5), (-0.4, 0), **place, **style)

"""Panels at several speeds, down a page or across a slide. Lengths are in inches."""

import math
from typing import NamedTuple

from matplotlib import pyplot
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from ..velocity import as_betas

LAYOUTS = ("column", "row")
#: A 16:9 slide.
SLIDE = (12.8, 7.2)
_PAGE_WIDTH = 6.0
_GAP = 0.12
#: The heights of a title and of a colour bar with its labels, in units of the font's size.
_TITLE = 2.3 / 72
_BAR = 4.4 / 72


def speeds(beta: ArrayLike) -> Array:
    """The v/c of each panel."""
    betas = as_betas(beta).ravel()
    if not 1 <= len(betas) <= 20:
        raise ValueError(f"beta must hold 1 to 20 speeds, not {len(betas)}: for more, animate")
    return betas


def arrangement(count: int, layout: str) -> tuple[int, int]:
    """The rows and columns of panels. A row of more than four wraps."""
    if _checks.choice("layout", layout, LAYOUTS) == "column":
        return count, 1
    rows = math.ceil(count / 4) if count <= 12 else 4
    return rows, math.ceil(count / rows)


class Box(NamedTuple):
    left: float
    top: float  # from the top of the figure
    width: float
    height: float


class Sheet(NamedTuple):
    """A figure with the axes of each side of each panel, and those of its colour bars."""

    figure: Figure
    panels: list[list[Axes]]
    bars: list[Axes]
    font_size: float


def sheet(count: int, sides: int, layout: str, bars: list[range]) -> Sheet:
    """Lay out panels of one 2:1 picture or two round ones. Each bar serves a range of panels."""
    rows, columns = arrangement(count, layout)
    if layout == "column":
        font_size = 12
        size, boxes, bar_boxes = _down_a_page(count, sides, bars, font_size)
    else:
        font_size = 17 if rows == 1 else 12
        size = SLIDE
        boxes, bar_boxes = _across_a_slide(count, rows, columns, sides, bars, font_size)
    figure = pyplot.figure(figsize=size, layout="none")

    def axes(box: Box) -> Axes:
        width, height = size
        bottom = height - box.top - box.height
        return figure.add_axes(
            (box.left / width, bottom / height, box.width / width, box.height / height)
        )

    panels = [[axes(box) for box in panel] for panel in boxes]
    return Sheet(figure, panels, [axes(box) for box in bar_boxes], font_size)


def _bar(centre: float, top: float, width: float, font_size: float) -> Box:
    return Box(centre - width / 2, top + _GAP, width, font_size / 90)


def _down_a_page(
    count: int, sides: int, bars: list[range], font_size: float
) -> tuple[tuple[float, float], list[list[Box]], list[Box]]:
    width = (_PAGE_WIDTH - _GAP) / sides - _GAP
    height = width * sides / 2
    boxes = []
    bar_boxes = []
    top = 0.0
    for panel in range(count):
        top += _TITLE * font_size
        boxes.append([Box(_GAP + n * (width + _GAP), top, width, height) for n in range(sides)])
        top += height
        if any(bar[-1] == panel for bar in bars):
            bar_boxes.append(_bar(_PAGE_WIDTH / 2, top, 0.55 * _PAGE_WIDTH, font_size))
            top += _BAR * font_size
    return (_PAGE_WIDTH, top + _GAP), boxes, bar_boxes


def _across_a_slide(
    count: int, rows: int, columns: int, sides: int, bars: list[range], font_size: float
) -> tuple[list[list[Box]], list[Box]]:
    """Ahead is above behind, unless there is only one panel."""
    title = _TITLE * font_size
    below = _BAR * font_size if bars else 0
    across = sides if count == 1 else 1
    down = sides // across
    pitch = (SLIDE[0] - _GAP) / (columns * across)
    lines = rows * down
    height = min((pitch - _GAP) * sides / 2, (SLIDE[1] - below - 2 * _GAP) / lines - title)
    width = height * 2 / sides
    first_top = (SLIDE[1] - below - lines * (height + title)) / 2

    def centre(column: float) -> float:
        return _GAP / 2 + (column + 0.5) * pitch

    def box(panel: int, side: int) -> Box:
        row, column = divmod(panel, columns)
        line = row * down + side % down
        top = first_top + line * (height + title) + title
        return Box(centre(column * across + side // down) - width / 2, top, width, height)

    boxes = [[box(panel, side) for side in range(sides)] for panel in range(count)]
    bottom = first_top + lines * (height + title)
    bar_boxes = [
        _bar(SLIDE[0] / 2, bottom, 0.4 * SLIDE[0], font_size)
        if len(bar) == count
        else _bar(centre((bar[0] + bar[-1]) / 2), bottom, 0.7 * pitch, font_size)
        for bar in bars
    ]
    return boxes, bar_boxes

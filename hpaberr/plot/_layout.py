"""Panels at several speeds, down a page or across it. Lengths are in inches."""

import functools
import math
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import matplotlib
from astropy import units
from astropy.coordinates import BaseCoordinateFrame, SkyCoord
from matplotlib import pyplot
from matplotlib.figure import Figure
from numpy.typing import ArrayLike

from .. import _checks
from .._types import Array
from ..velocity import Velocity, as_betas

P = ParamSpec("P")
Result = TypeVar("Result")
#: A 16:9 slide, and the least size of its type in points.
_SLIDE = (12.8, 7.2)
_SLIDE_TYPE = 14
_PAGE_WIDTH = 6.0


def speeds(beta: ArrayLike) -> Array:
    """The v/c of each panel."""
    betas = as_betas(beta).ravel()
    if not 1 <= len(betas) <= 20:
        raise ValueError(f"beta must hold 1 to 20 speeds, not {len(betas)}: for more, animate")
    return betas


def draws(draw: Callable[P, Result]) -> Callable[P, Result]:
    """Make a function's text without TeX, and close its half-drawn figure if it fails.

    TeX fails on β and μ, and on the underscores in users' units. Only that one setting is put
    back: rc_context would also undo what a notebook's backend sets up at the first figure.
    """

    @functools.wraps(draw)
    def guarded(*args: P.args, **kwargs: P.kwargs) -> Result:
        before, uses_tex = set(pyplot.get_fignums()), matplotlib.rcParams["text.usetex"]
        matplotlib.rcParams["text.usetex"] = False
        try:
            result = draw(*args, **kwargs)
            for number in set(pyplot.get_fignums()) - before if uses_tex else ():
                pyplot.figure(number).findobj()  # this makes the first ticks, which later ones copy
            return result
        except BaseException:
            for number in set(pyplot.get_fignums()) - before:
                pyplot.close(number)
            raise
        finally:
            matplotlib.rcParams["text.usetex"] = uses_tex

    return guarded


def also_direction_first(place: int) -> Callable[[Callable[P, Result]], Callable[P, Result]]:
    """Let a function with (beta, direction) from this place on be called as `boost_map` is."""

    def decorate(draw: Callable[P, Result]) -> Callable[P, Result]:
        @functools.wraps(draw)
        def either_way(*args: Any, **options: Any) -> Result:
            apex, *rest = args[place:] or [None]
            if isinstance(apex, SkyCoord | BaseCoordinateFrame | Velocity) and len(rest) < 2:
                speed = {"beta": rest[0]} if rest else {}
                if isinstance(apex, Velocity) and not rest and "beta" not in options:
                    speed = {"beta": apex.beta}
                return draw(*args[:place], direction=apex, **speed, **options)  # type: ignore
            return draw(*args, **options)

        return either_way

    return decorate


def grown(width: float, height: float) -> tuple[float, float]:
    """A figure's size at 10 points, with room for larger type. The type still grows the more."""
    factor = max(matplotlib.rcParams["font.size"] / 10, 1) ** 0.6
    return width * factor, height * factor


def is_inline() -> bool:
    """Whether a notebook shows every open figure at the end of a cell."""
    return "inline" in matplotlib.get_backend()


class _ShownOnce(Figure):
    """A notebook would show it as a cell's result, and then again as an open figure."""

    def _repr_mimebundle_(self, **_: Any) -> None:
        if is_inline():
            pyplot.close(self)


def _oval_width(count: int, rows: int) -> float:
    """On a slide, with an inch for the colour bar and half an inch for each row's titles."""
    return min(_SLIDE[0] / math.ceil(count / rows), 2 * ((_SLIDE[1] - 1) / rows - 0.5))


class Sheet:
    """A figure for some panels. A row of more than four wraps, and with no width makes a slide.

    A slide of ovals, each twice as wide as it is high, wraps wherever that makes them largest.
    """

    def __init__(self, count: int, layout: str, width: Any, *, has_ovals: bool = False) -> None:
        self.is_row = _checks.choice("layout", layout, ("column", "row")) == "row"
        self.rows = min(math.ceil(count / 4), 4) if self.is_row else count
        self.is_slide = self.is_row and width is None
        if self.is_slide and has_ovals:
            self.rows = max(range(1, count + 1), key=lambda rows: _oval_width(count, rows))
        self.columns = math.ceil(count / self.rows)
        if isinstance(width, units.Quantity):
            width = width.to_value(units.imperial.inch)
        usual = _SLIDE[0] if self.is_row else _PAGE_WIDTH
        self.width = usual if width is None else _checks.real("width", width)
        if not 1 <= self.width <= 100:
            raise ValueError(f"width is in inches, from 1 to 100, and cannot be {self.width:g}")
        least = 0.0
        if (self.is_slide and count <= 4) or self.width > _SLIDE[0]:
            least = _SLIDE_TYPE * self.width / _SLIDE[0]
        self.type_scale = max(least / matplotlib.rcParams["font.size"], 1)

    def figure(self, height: float, engine: str = "compressed", **style: Any) -> Figure:
        size = _SLIDE if self.is_slide else (self.width, height)
        return pyplot.figure(figsize=size, layout=engine, FigureClass=_ShownOnce, **style)

    def font_size(self, setting: str = "font.size") -> float:
        """In points, for one of matplotlib's settings, such as axes.titlesize."""
        font = matplotlib.font_manager.FontProperties(size=matplotlib.rcParams[setting])  # type: ignore[index]
        return self.type_scale * font.get_size_in_points()

    def settle(self, figure: Figure) -> None:
        """Lay the figure out, and take any spare height off one that is no slide."""
        engine: Any = figure.get_layout_engine()
        for _ in range(0 if self.is_slide else 2):
            engine.execute(figure)
            figure.set_figheight(figure.get_tightbbox().height + 0.12)
        engine.execute(figure)

"""The words on a picture: speeds, and text that needs no TeX."""

import functools
import re
import textwrap
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

import matplotlib
from matplotlib.figure import Figure
from matplotlib.text import Text

from .._threads import changing_settings
from ..velocity import LIGHT_KM_S

P = ParamSpec("P")
Result = TypeVar("Result")
_NO_BREAK = "\N{NO-BREAK SPACE}"


def without_tex(draw: Callable[P, Result]) -> Callable[P, Result]:
    """Make a function's text without TeX, whatever matplotlibrc says.

    TeX fails on β and μ, and on the underscores in users' units. Only that one setting is put
    back: rc_context would also undo what a notebook's backend sets up at the first figure.
    """

    @functools.wraps(draw)
    def plain(*args: P.args, **kwargs: P.kwargs) -> Result:
        if not matplotlib.rcParams["text.usetex"]:
            return draw(*args, **kwargs)
        with changing_settings():
            matplotlib.rcParams["text.usetex"] = False
            try:
                result: Any = draw(*args, **kwargs)
                figure = result if isinstance(result, Figure) else getattr(result, "figure", None)
                if figure is not None and kwargs.get("ax") is None:
                    figure.findobj(Text)  # this makes the first ticks, which later ones copy
            finally:
                matplotlib.rcParams["text.usetex"] = True
        return result

    return plain


def wrap(text: Text, inches: float) -> None:
    """Break a text between words until it is no wider than this.

    Mathematics is left whole, and so are an equation and a number with its unit.
    """
    words = re.sub(r"(?<=\d) (?=[^\s(])| (?==)|(?<==) ", _NO_BREAK, text.get_text())
    figure: Any = text.figure
    for letters in range(len(words) - 1, 1, -1) if "$" not in words else ():
        if text.get_window_extent().width <= inches * figure.dpi:
            return
        text.set_text(textwrap.fill(words, letters, break_long_words=False).replace(_NO_BREAK, " "))


def fit(text: Text, inches: float) -> None:
    """Make a text smaller, if it is wider than this."""
    figure: Any = text.figure
    excess = text.get_window_extent().width / (inches * figure.dpi)
    if excess > 1:
        text.set_fontsize(float(text.get_fontsize()) / excess)


def caption(beta: float) -> str:
    """A speed in words."""
    if beta == 0:
        return "at rest"
    aside = f" ({beta * LIGHT_KM_S:.0f} km/s)" if abs(beta) < 0.01 else ""
    return f"β = {beta:.{digits_for(beta)}g}{aside}"


def steady_caption(beta: float) -> str:
    """The same, of a fixed width where it can be, which keeps a changing title still."""
    return f"β = {beta:.3f}" if 0.01 <= abs(beta) <= 0.999 else caption(beta)


def digits_for(value: float, least: int = 4) -> int:
    """Enough digits that a speed does not round to that of light."""
    return next((n for n in range(least, 17) if abs(float(f"{value:.{n}g}")) != 1), least)


def frame_in_words(frame: Any) -> str:
    """astropy's own names include "barycentricmeanecliptic"."""
    name = str(frame.name)
    if "ecliptic" in name:
        return "ecliptic"
    return "equatorial" if name in ("icrs", "fk5", "fk4") else name.replace("galactic", "Galactic")

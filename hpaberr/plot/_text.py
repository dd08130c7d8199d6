"""The words on a picture: speeds, frames, and text that is made to fit."""

import re
import textwrap
from typing import Any

from matplotlib.text import Text

from ..velocity import LIGHT_KM_S

_NO_BREAK = "\N{NO-BREAK SPACE}"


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

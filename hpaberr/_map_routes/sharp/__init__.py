"""The default's treatment of what a map does not resolve. docs/sharp-pixels.md derives it.

Before the route, `search` finds the pixels that stand out or are flat, and `hide` takes the single
and the flat ones out of the map. After it, `mend` replaces the result wherever it has failed.
"""

from .hide import hide
from .mend import mend
from .search import NOTHING, search

__all__ = ["NOTHING", "hide", "mend", "search"]

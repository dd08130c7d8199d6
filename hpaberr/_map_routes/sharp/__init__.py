"""The default's treatment of what a map does not resolve. docs/sharp-pixels.md derives it.

`boost.run_route` is the whole method, and each of the other modules is one step of it.
"""

from .boost import run_route, without_sharp_pixels
from .search import Search, search

__all__ = ["Search", "run_route", "search", "without_sharp_pixels"]

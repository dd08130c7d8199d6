"""The default's treatment of what a map does not resolve. docs/sharp-pixels.md derives it.

`boost.run_route` is the whole method, and each of the other modules is one step of it.
"""

from .boost import run_route
from .values import ranges

__all__ = ["ranges", "run_route"]

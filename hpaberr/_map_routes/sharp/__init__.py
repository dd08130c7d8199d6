"""Sharp pixels: those that a map does not resolve, and which a band-limited route would make ring.

docs/sharp-pixels.md derives the method. `search` finds them, `hide` takes them out of the map that
the route sees, and `move` interpolates the original map wherever their light arrives.
"""

from .hide import hide
from .move import move_locally
from .search import Sharpness, search

__all__ = ["Sharpness", "hide", "move_locally", "search"]

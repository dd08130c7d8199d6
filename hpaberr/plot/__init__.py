"""Pictures of a boost. All but `page` return matplotlib objects, and none calls ``show``."""

from ._dipole import dipole
from ._estimate import estimate
from ._kernel import kernel, kernel_image
from ._moving import Explorer, animate, explore
from ._page import Page, page
from ._stars import animate_stars, stars
from ._stills import difference, panels, view

__all__ = [
    "Explorer",
    "Page",
    "animate",
    "animate_stars",
    "difference",
    "dipole",
    "estimate",
    "explore",
    "kernel",
    "kernel_image",
    "page",
    "panels",
    "stars",
    "view",
]

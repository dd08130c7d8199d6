"""Pictures of a boost. Every function returns matplotlib objects, and none calls ``show``."""

from ._estimate import estimate
from ._kernel import kernel, kernel_image
from ._moving import Explorer, animate, explore
from ._stills import difference, panels

__all__ = [
    "Explorer",
    "animate",
    "difference",
    "estimate",
    "explore",
    "kernel",
    "kernel_image",
    "panels",
]

from typing import Any

from .._types import Array

def trace(theta: Array, phi: Array, step: Array, tracer: Any, rays: Any, **out: Array) -> None: ...
def arcs_between(
    north: float, south: float, pp: Array, qq: Array, middle: Array, nphi: Array, out: Array
) -> int: ...

from .._types import Array

RINGS_READ: int

def filter_rings(
    spectra: Array, theta: Array, spin: int, orders: Array, slope: Array, taps: Array, l_step: float
) -> Array: ...

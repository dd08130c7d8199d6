from .._types import Array

RINGS_READ: int

def filter_rings(
    series: Array,
    sin_theta: Array,
    shift: Array,
    orders: Array,
    slope: Array,
    taps: Array,
    l_step: float,
    out: Array,
) -> None: ...

from .._types import Array

def trace(
    theta: Array,
    phi0: Array,
    step: Array,
    count: Array,
    matrix: Array,
    azimuth: float,
    nside: int,
    doppler: Array,
    rotation: Array | None,
    location: Array | None = None,
    ring_coordinates: Array | None = None,
    pixel: Array | None = None,
    transport_angle: Array | None = None,
) -> None: ...
def arcs_between(
    north: float, south: float, pp: Array, qq: Array, middle: Array, nphi: Array, out: Array
) -> int: ...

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
    location: Array | None,
    place: Array | None,
    turn: Array | None,
    pixel: Array | None,
    slip: Array | None,
) -> None: ...

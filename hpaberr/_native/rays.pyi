from .._types import Array

def trace(
    theta: Array,
    nphi: Array,
    phi0: Array,
    matrix: Array,
    azimuth: float,
    doppler: Array,
    location: Array | None = None,
    turn: Array | None = None,
    nside: int = 0,
    pixel: Array | None = None,
    slip: Array | None = None,
) -> None: ...

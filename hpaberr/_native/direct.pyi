from .._types import Array

MAX_WIDTH: int

def boost_tile(
    alm: Array,
    out: Array,
    *,
    band: tuple[int, int],
    lmax_out: int,
    ls: tuple[int, int],
    ms: tuple[int, int],
    mix: Array,
    add: bool,
    lmin: int,
    generator: Array,
    weights: Array,
    vz: float,
    w: float,
    phase: Array,
) -> None: ...

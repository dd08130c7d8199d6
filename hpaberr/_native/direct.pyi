from .._band import Array

MAX_WIDTH: int

def boost_tile(
    alm: Array,
    lmax: int,
    mmax: int,
    out: Array,
    lmax_out: int,
    l_start: int,
    l_stop: int,
    m_start: int,
    m_stop: int,
    mix: Array,
    add: bool,
    lmin: int,
    generator: Array,
    weights: Array,
    vz: float,
    w: float,
    phase: Array,
) -> None: ...

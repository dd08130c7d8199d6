from .._types import Array

def double_rings(
    table: Array, origin: Array, first: int, taps: Array, gain: Array, out: Array
) -> None: ...
def gather(
    grid: Array,
    points: Array,
    scale: Array,
    shift: Array,
    kernel: Array,
    out: Array,
) -> None: ...
def bilinear(
    maps: Array,
    theta: Array,
    nphi: Array,
    phi0: Array,
    start: Array,
    location: Array,
    ring: Array,
    out: Array,
) -> None: ...
def deposit(
    values: Array, factor: Array, turn: Array | None, start: Array, count: Array, out: Array
) -> None: ...

from .._types import Array

KERNEL_WIDTH: int
KERNEL_TERMS: int
ORDERS_IN_TILE: int

def double_rings(
    spectra: Array, origin: Array, first: int, taps: Array, gain: Array, out: Array
) -> None: ...
def gather(
    grid: Array,
    points: Array,
    scale: Array,
    shift: Array,
    kernel: Array,
    gain: float,
    mean: float,
    out: Array,
) -> None: ...
def normalise(maps: Array, start: Array, mean: float, scale: float, out: Array) -> None: ...
def deposit(
    values: Array, factor: Array, rotation: Array | None, start: Array, count: Array, out: Array
) -> None: ...
def add_product(data: Array, matrix: Array, out: Array) -> None: ...

from .._types import Array
from .original import Original

def lift(
    original: Original, cells: Array, doppler: Array, scale: float, values: Array
) -> Array: ...
def share_out(nside: int, tiles: Array, net: Array, spare: Array) -> None: ...

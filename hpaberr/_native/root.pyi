from .._types import Array

def unresolved(
    nside: int, values: Array, flags: Array, offset: float, scale: float, tiles: Array
) -> Array: ...

from .._types import Array
from .original import Original

def lift(
    original: Original, sources: Array, factor: Array, out: Array, verdicts: Array, balance: Array
) -> None: ...
def repay(nside: int, tiles: Array, balance: Array, out: Array) -> None: ...

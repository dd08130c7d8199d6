from .._types import Array
from .original import Original

TILE: int
BLOCK_SIDE: int

class Flag:
    GAPS: int
    AVERAGED: int
    SINGLE: int

class Search:
    def __init__(
        self, original: Original, has_gaps: bool, scale: float, may_ring: Array, has_hidden: Array
    ) -> None: ...
    def search(self, tiles: Array) -> Array: ...

def stencils(nside: int, pixels: Array) -> Array: ...

from .._types import Array

TILE: int
BLOCK_SIDE: int

class Flag:
    GAPS: int
    AVERAGED: int
    SINGLE: int
    HIDDEN: int

class Search:
    def __init__(
        self,
        *,
        nside: int,
        maps: Array,
        flags: Array,
        has_gaps: bool,
        scale: float,
        nside_blocks: int,
        may_ring: Array,
        has_hidden: Array,
    ) -> None: ...
    def search(self, tiles: Array) -> Array: ...

def stencils(nside: int, pixels: Array, out: Array) -> None: ...

from .._types import Array

TILE: int

class Flag:
    CORE: int
    LONE: int
    HIDDEN: int
    LOCAL: int

class Search:
    def __init__(
        self,
        *,
        nside: int,
        maps: Array,
        missing: Array | None,
        flags: Array,
        scale: float,
        non_negative: bool,
        glare: float,
    ) -> None: ...
    def mark_cores(self, tiles: Array) -> int: ...
    def add_margins(self, tiles: Array) -> None: ...

def stencils(nside: int, pixels: Array, out: Array) -> None: ...

from .._types import Array
from .original import Original

class Verdict:
    FROM_HIDDEN: int
    BY_AREA: int

def check(
    original: Original,
    sources: Array,
    factor: Array,
    rotation: Array | None,
    everywhere: bool,
    out: Array,
    first: int,
    verdicts: Array,
) -> None: ...

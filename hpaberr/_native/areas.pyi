from .._types import Array
from .original import Original

class Verdict:
    REPLACED: int
    BY_AREA: int

def from_hidden(original: Original, sources: Array, values: Array) -> Array: ...
def average_over_squares(
    original: Original, sources: Array, side: Array, out: Array, is_sharp: Array, is_carried: Array
) -> None: ...
def subpixels(
    nside: int,
    pixels: Array,
    divisions: Array,
    ends: Array,
    first: int,
    owner: Array,
    theta: Array,
    phi: Array,
) -> None: ...

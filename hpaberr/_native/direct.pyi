from typing import Any

from .._types import Array

MAX_WIDTH: int

def boost_tile(
    alm: Array,
    out: Array,
    job: Any,
    tile: tuple[tuple[int, int], tuple[int, int], int],
    *factors: Array,
) -> None: ...

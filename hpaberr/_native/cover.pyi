from typing import Any

from .._types import Array

SHEET_SIDE: int

class Cover:
    def __init__(
        self, nside: int, nside_out: int, mapping: Any, rapidity: float, table: Array, roots: Array
    ) -> None: ...

class Overlaps(Cover):
    def of(self, pixels: Array) -> tuple[Array, Array, Array]: ...

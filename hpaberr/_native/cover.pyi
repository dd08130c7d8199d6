from typing import Any

from .._types import Array

SHEET_SIDE: int

class Overlaps:
    def __init__(
        self, nside: int, nside_out: int, mapping: Any, rapidity: float, table: Array, roots: Array
    ) -> None: ...
    def of(self, pixels: Array) -> tuple[Array, Array, Array]: ...

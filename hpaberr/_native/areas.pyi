from typing import Any

from .._types import Array
from .cover import Cover
from .original import Original

COVERS_AVERAGED: int

class Means(Cover):
    def __init__(
        self,
        *,
        original: Original,
        has_flags: bool,
        means: Array | None,
        replaced: Array | None,
        covered: Array | None,
        factors: Array | None,
        **geometry: Any,
    ) -> None: ...
    def average(self, boxes: Array, blocks: Array | None = None) -> None: ...

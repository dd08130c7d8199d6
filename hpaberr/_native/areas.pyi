from typing import Any

from .._types import Array
from .original import Original

COVERS_AVERAGED: int

class Means:
    def __init__(
        self, original: Original, has_flags: bool, geometry: tuple[Any, ...], **arrays: Array | None
    ) -> None: ...
    def average(self, boxes: Array) -> None: ...

from .._types import Array

class Zone:
    def __init__(
        self,
        *,
        table: Array,
        table_origin: Array,
        given: Array,
        left: Array,
        origin: Array,
        low: Array,
        high: Array,
        length: Array,
        theta: Array,
        sign: Array,
    ) -> None: ...
    def subtract(self, first: int, stop: int, degree: float) -> None: ...
    def low_pass(self, first: int, stop: int, degree: float, window: Array) -> None: ...
    def settle(self, first: int, stop: int) -> None: ...

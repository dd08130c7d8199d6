from .._types import Array

class Zone:
    def __init__(
        self,
        *,
        spectra: Array,
        spectra_origin: Array,
        given: Array,
        left: Array,
        origin: Array,
        low: Array,
        high: Array,
        length: Array,
        theta: Array,
        sign: Array,
    ) -> None: ...
    def clear(self, first: int, stop: int) -> None: ...
    def subtract(self, first: int, stop: int, lmax: float) -> None: ...
    def low_pass(self, first: int, stop: int, lmax: float, window: Array) -> None: ...
    def settle(self, first: int, stop: int) -> None: ...

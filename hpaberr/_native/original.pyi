from .._types import Array

class Original:
    maps: Array
    flags: Array
    def __init__(
        self, nside: int, maps: Array, flags: Array, is_positive: bool = False, offset: float = 0
    ) -> None: ...

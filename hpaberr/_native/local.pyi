from .._types import Array

class Interpolator:
    def __init__(
        self,
        *,
        nside: int,
        rings: tuple[Array, Array, Array, Array],
        maps: Array,
        nest: bool = False,
        missing: Array | None = None,
        flags: Array | None = None,
    ) -> None: ...
    def bilinear(self, location: Array, ring: Array, out: Array) -> None: ...
    def polynomial(self, location: Array, ring: Array, out: Array) -> None: ...

def subpixels(
    nside: int,
    ring: Array,
    phi: Array,
    divisions: Array,
    ends: Array,
    first: int,
    owner: Array,
    theta_out: Array,
    phi_out: Array,
) -> None: ...

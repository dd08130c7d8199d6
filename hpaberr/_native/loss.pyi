from .._types import Array

WHOLE_SHARE: int

def find_shares(
    nside: int,
    samples: Array,
    means: Array,
    corners: Array,
    covered: Array,
    scale: float,
    losses: tuple[float, float],
    shares: Array,
    tiles: Array,
) -> None: ...

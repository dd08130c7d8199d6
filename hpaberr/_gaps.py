"""Fill the gaps of a map, so that their edges do not ring in a harmonic transform."""

import numpy as np

from . import _sht
from ._band import Array
from ._threads import Workers, spans

#: Pixels over which the filling fades from the edge of a gap to the map's mean.
_DEPTH = 8


def fill(values: Array, missing: Array, nside: int, workers: Workers) -> None:
    """Fill one RING map in place. No filled value lies outside the range of the known ones."""
    known = np.append(~missing, False)  # the last entry answers for the neighbour −1
    mean = values.mean(where=known[:-1], dtype=np.float64) if known.any() else 0.0
    values[missing] = mean
    front = np.flatnonzero(missing)

    def average(pixels: Array) -> tuple[Array, Array, Array]:
        around = _sht.neighbours(nside, pixels)
        good = known[around]
        edge = good.any(axis=1)
        around, good = around[edge], good[edge]
        level = values[around].mean(axis=1, where=good, dtype=np.float64)
        return pixels[edge], level, around[~good & (around >= 0)]

    for depth in range(_DEPTH):
        pieces = [front[slice(*span)] for span in spans(len(front), _sht.BLOCK)]
        layer = list(workers.map("filling gaps", average, pieces))
        if not layer:
            return
        pixels, level, beyond = (np.concatenate(part) for part in zip(*layer, strict=True))
        values[pixels] = mean + (level - mean) * (1 - (depth / _DEPTH) ** 2)
        known[pixels] = True
        front = np.unique(beyond[~known[beyond]])

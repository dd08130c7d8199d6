"""Fill the gaps of a map, so that their edges do not ring in a harmonic transform."""

import math

import numpy as np

from .._sphere import grids
from .._threads import Workers, spans
from .._types import Array

#: Pixels over which the filling fades from the edge of a gap to the map's mean.
_DEPTH = 8


def filled(maps: Array, missing: Array | None, workers: Workers) -> Array:
    """RING maps with their gaps filled: in place if they are writeable, and otherwise a copy."""
    if missing is not None:
        maps = np.require(maps, requirements="W")
        for row, gaps in zip(maps, missing, strict=True):
            _fill(row, gaps, math.isqrt(len(row) // 12), workers)
    return maps


def _fill(values: Array, missing: Array, nside: int, workers: Workers) -> None:
    """Fill one RING map in place. No filled value lies outside the range of the known ones."""
    known = np.append(~missing, False)  # the last entry answers for the neighbour −1
    mean = values.mean(where=known[:-1], dtype=np.float64) if known.any() else 0.0
    values[missing] = mean
    front = np.flatnonzero(missing)

    def average(pixels: Array) -> tuple[Array, Array, Array]:
        around = grids.neighbours(nside, pixels)
        good = known[around]
        edge = good.any(axis=1)
        around, good = around[edge], good[edge]
        level = values[around].mean(axis=1, where=good, dtype=np.float64)
        return pixels[edge], level, around[~good & (around >= 0)]

    for depth in range(_DEPTH):
        pieces = [front[slice(*span)] for span in spans(len(front), grids.BLOCK)]
        layer = list(workers.map("filling gaps", average, pieces))
        if not layer:
            return
        pixels, level, beyond = (np.concatenate(part) for part in zip(*layer, strict=True))
        values[pixels] = mean + (level - mean) * (1 - (depth / _DEPTH) ** 2)
        known[pixels] = True
        front = np.unique(beyond[~known[beyond]])

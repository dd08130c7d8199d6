"""The faces of HEALPix, cut into the tiles that the loops work on."""

import functools
import math

import healpy
import numpy as np

from ..._native.sharp import TILE
from ..._sphere import grids
from ..._threads import spans
from ..._types import Array

_TILES_PER_TASK = 32


@functools.lru_cache(maxsize=8)
def tiles_of(nside: int) -> Array:
    """Tiles of nearly one size, as rows of (face, x, y, width, height)."""
    count = math.ceil(nside / TILE)
    edges = np.arange(count + 1) * nside // count
    sizes = np.diff(edges)
    face, i, j = np.indices((12, count, count)).reshape(3, -1)
    return np.column_stack([face, edges[i], edges[j], sizes[i], sizes[j]]).astype(np.int64)


def tasks(tiles: Array) -> list[Array]:
    """Some tiles, in groups that are each worth a task."""
    return [tiles[first:stop] for first, stop in spans(len(tiles), _TILES_PER_TASK)]


def tiles_holding(nside: int, marked: Array) -> Array:
    """Whether each tile holds the centre of a marked pixel of a coarser RING map."""
    coarse = grids.nside_of(marked)
    count = math.ceil(nside / TILE)
    x, y, face = healpy.pix2xyf(coarse, np.flatnonzero(marked))
    i = (2 * x + 1) * count // (2 * coarse)
    j = (2 * y + 1) * count // (2 * coarse)
    holds = np.zeros((12, count, count), bool)
    holds[face, i, j] = True
    return holds.ravel()

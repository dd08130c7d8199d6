"""The faces of HEALPix, cut into the tiles that the loops work on."""

import functools
import math

import healpy
import numpy as np

from .._native.sharp import TILE
from .._sphere import grids
from .._threads import spans
from .._types import Array

_PIXELS_PER_TASK = 32 * TILE**2


def cut_faces(nside: int, count: int) -> Array:
    """Each face in count × count tiles of nearly one size, as rows of (face, x, y, width, height).

    The pixel x is in the column x × count // nside.
    """
    edges = -(np.arange(count + 1) * -nside // count)
    sizes = np.diff(edges)
    face, i, j = np.indices((12, count, count)).reshape(3, -1)
    return np.column_stack([face, edges[i], edges[j], sizes[i], sizes[j]]).astype(np.int64)


@functools.lru_cache(maxsize=8)
def tiles_of(nside: int) -> Array:
    """The tiles that the search and the floor work on."""
    return cut_faces(nside, math.ceil(nside / TILE))


def tasks(tiles: Array, pixels: int = _PIXELS_PER_TASK) -> list[Array]:
    """Some tiles, in groups of about so many pixels."""
    size = max(pixels // int(tiles[:, 3].max(initial=1)) ** 2, 1)
    return [tiles[first:stop] for first, stop in spans(len(tiles), size)]


def middles(nside: int, tiles: Array) -> Array:
    """The RING pixel in the middle of each tile."""
    face, x, y, width, height = tiles.T
    return healpy.xyf2pix(nside, x + width // 2, y + height // 2, face)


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

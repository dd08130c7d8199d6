"""Take the sharp pixels out of a map, and leave a smooth sky in their place.

Most are inpainted as gaps are. A lone pixel can be predicted far better. On a face's lattice,

    H = δx⁶ δy⁶

is blind to a sky that is smooth along either axis, so the pixel takes the value that makes H f zero
there. Lone pixels that are within one another's 7 × 7 stencil are solved for together.
"""

import math

import numpy as np
from scipy import sparse

from ..._native import sharp
from ..._sphere.grids import BLOCK
from ..._threads import Workers, spans
from ..._types import Array
from .. import gaps

_SIXTH_DIFFERENCE = np.array([-1, 6, -15, 20, -15, 6, -1]) / 20
_H = np.outer(_SIXTH_DIFFERENCE, _SIXTH_DIFFERENCE).ravel()
#: Past this share of the map, lone pixels are too close together to predict.
_MOST_LONE = 0.01


def stencils_of_lone(flags: Array, missing: Array | None, workers: Workers) -> Array:
    """The stencils (n, 49) of the lone pixels that can be predicted. The others become cores."""
    nside = math.isqrt(len(flags) // 12)

    def lone_in(span: tuple[int, int]) -> Array:
        bits = flags[slice(*span)] & (sharp.Flag.LONE | sharp.Flag.CORE)
        return span[0] + np.flatnonzero(bits == sharp.Flag.LONE)

    blocks = spans(len(flags), 32 * BLOCK)
    lone = np.concatenate(list(workers.map("finding sharp pixels", lone_in, blocks)))
    if len(lone) > max(_MOST_LONE * len(flags), 1):
        flags[lone] |= sharp.Flag.CORE
        lone = lone[:0]
    stencils = np.empty((len(lone), len(_H)), np.int64)
    sharp.stencils(nside, lone, stencils)

    spoilt: Array = np.zeros(len(lone), bool)
    if missing is not None:
        spoilt |= missing[:, stencils].any(axis=(0, 2))
    while True:  # a pixel that becomes a core spoils its neighbours in turn
        spoilt |= (flags[stencils] & sharp.Flag.CORE).any(axis=1)
        if not spoilt.any():
            return stencils
        flags[_centres(stencils[spoilt])] |= sharp.Flag.CORE
        stencils = stencils[~spoilt]
        spoilt = np.zeros(len(stencils), bool)


def hide(
    maps: Array, missing: Array | None, flags: Array, stencils: Array, workers: Workers
) -> None:
    """Replace the sharp and the missing pixels of RING maps, in place."""
    if len(stencils):
        _predict(maps, flags, stencils)
    hidden = np.broadcast_to((flags & sharp.Flag.HIDDEN).astype(bool), maps.shape)
    if missing is not None:
        hidden = hidden | missing
    if hidden.any():
        gaps.inpaint(maps, hidden, workers, smooth=True)


def _centres(stencils: Array) -> Array:
    return stencils[:, len(_H) // 2]


def _predict(maps: Array, flags: Array, stencils: Array) -> None:
    """Solve H f = 0 at the lone pixels, for their values."""
    from scipy.sparse.linalg import splu  # slow to load, and seldom needed

    lone = _centres(stencils)
    equation, tap = np.nonzero(flags[stencils] & sharp.Flag.LONE)
    unknown = np.searchsorted(lone, stencils[equation, tap])
    matrix = sparse.csc_matrix((_H[tap], (equation, unknown)), shape=(len(lone), len(lone)))
    solver = splu(matrix)
    for row in maps:
        row[lone] = 0
        row[lone] = solver.solve(-np.einsum("ij,j->i", row[stencils], _H))

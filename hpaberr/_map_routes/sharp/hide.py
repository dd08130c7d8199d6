"""Take single pixels and flat regions out of a map, and leave a smooth sky in their place.

Flat regions are inpainted as gaps are. A single pixel can be predicted far better. On a face's
lattice,

    H = δx⁶ δy⁶

is blind to a sky that is smooth along either axis, so the pixel takes the value that makes H f zero
there. Pixels that are within one another's 7 × 7 stencil are solved for together.
"""

import numpy as np
from scipy import sparse

from ..._native import sharp
from ..._native.sharp import Flag
from ..._sphere import grids
from ..._threads import Workers, spans
from ..._types import Array
from .. import gaps
from .search import Findings, search_again

_SIXTH_DIFFERENCE = np.array([-1, 6, -15, 20, -15, 6, -1]) / 20
_H = np.outer(_SIXTH_DIFFERENCE, _SIXTH_DIFFERENCE).ravel()
_CENTRE = len(_H) // 2
_DISTANCE = np.abs(np.indices((7, 7)) - 3).max(axis=0).ravel()
#: A flank has this share of its source's height, and six times the median scatter of the sky.
_FAINTEST_FLANK = 0.02
#: Past this share of the map, single pixels are too close together to predict.
_MOST_SINGLE = 0.01


def hide(maps: Array, missing: Array | None, findings: Findings, workers: Workers) -> Findings:
    """Replace the hidden and the missing pixels of RING maps in place, and say what is left."""
    if findings.hides_all:
        return findings
    flags = findings.flags
    stencils = _predictable(maps, flags, workers)
    if len(stencils):
        _predict(maps, flags, stencils)
    if np.count_nonzero(flags) > len(stencils):
        is_hidden = flags > Flag.GAPS
        unknown = np.tile(is_hidden, (len(maps), 1)) if missing is None else missing | is_hidden
        unknown[:, stencils[:, _CENTRE]] = False
        # The mean of a few sources on a flat sky would bury the faint ones.
        gaps.inpaint(maps, unknown, workers, smooth=True, to_median=True)
    return search_again(maps, missing, findings, workers)


def _predictable(maps: Array, flags: Array, workers: Workers) -> Array:
    """The stencils (n, 49) of the single pixels that have nothing around them to be inpainted."""

    def single_in(span: tuple[int, int]) -> Array:
        return span[0] + np.flatnonzero(flags[slice(*span)] == Flag.SINGLE)

    blocks = spans(len(flags), 32 * grids.BLOCK)
    single = np.concatenate(list(workers.map(single_in, blocks)))
    if len(single) > max(_MOST_SINGLE * len(flags), 1):
        single = single[:0]
    stencils = _stencils(single, flags)
    if (flanks := _flanks(maps, flags, stencils)).size:
        flags[flanks] = Flag.SINGLE
        stencils = _stencils(np.union1d(single, flanks), flags)

    is_inpainted = (flags[stencils] != 0) & (flags[stencils] != Flag.SINGLE)
    spoilt = is_inpainted.any(axis=1)
    while spoilt.any():  # a pixel that is inpainted spoils its neighbours in turn
        flags[stencils[spoilt, _CENTRE]] |= Flag.RIM
        stencils = stencils[~spoilt]
        spoilt = (flags[stencils] & Flag.RIM).any(axis=1)
    return stencils


def _stencils(pixels: Array, flags: Array) -> Array:
    stencils = np.empty((len(pixels), len(_H)), np.int64)
    sharp.stencils(grids.nside_of(flags), pixels, stencils)
    return stencils


def _flanks(maps: Array, flags: Array, stencils: Array) -> Array:
    """The neighbours that hold some of a single pixel's source.

    A source keeps its light only if all of it moves in the same way.
    """
    stencils = stencils[~(flags[stencils] & Flag.GAPS).any(axis=1)]
    beside = stencils[:, _DISTANCE == 1]
    is_lit = np.zeros(beside.shape, bool)
    for row in maps:
        around = row[stencils[:, _DISTANCE == 2]]
        sky = np.median(around, axis=1, keepdims=True)
        scatter = np.median(np.abs(around - sky), axis=1, keepdims=True)
        height = np.abs(row[stencils[:, [_CENTRE]]] - sky)
        is_lit |= np.abs(row[beside] - sky) > np.maximum(_FAINTEST_FLANK * height, 6 * scatter)
    return beside[is_lit & (flags[beside] == 0)]


def _predict(maps: Array, flags: Array, stencils: Array) -> None:
    """Solve H f = 0 at the single pixels, for their values."""
    from scipy.sparse.linalg import splu  # slow to load, and seldom needed

    single = stencils[:, _CENTRE]
    equation, tap = np.nonzero(flags[stencils])
    unknown = np.searchsorted(single, stencils[equation, tap])
    matrix = sparse.csc_matrix((_H[tap], (equation, unknown)), shape=(len(single), len(single)))
    solver = splu(matrix)
    for row in maps:
        row[single] = 0
        row[single] = solver.solve(-np.einsum("ij,j->i", row[stencils], _H))

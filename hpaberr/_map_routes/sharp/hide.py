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
from ..._threads import Workers, slices
from ..._types import Array
from .. import gaps

_SIXTH_DIFFERENCE = np.array([-1, 6, -15, 20, -15, 6, -1]) / 20
_H = np.outer(_SIXTH_DIFFERENCE, _SIXTH_DIFFERENCE).ravel()
_CENTRE = len(_H) // 2
_DISTANCE = np.abs(np.indices((7, 7)) - 3).max(axis=0).ravel()
#: A flank has this share of its source's height, and six times the median scatter of the sky.
_FAINTEST_FLANK = 0.02
_FLANK_LAYERS = 3
#: Past this share of the map, single pixels are too close together to predict.
_MOST_SINGLE = 0.01


def hide(
    maps: Array, missing: Array | None, flags: Array, lowest: float, workers: Workers
) -> Array:
    """Replace the hidden and the missing pixels of RING maps in place, and list the single ones.

    No pixel is given a value under the lowest.
    """
    nside = grids.nside_of(flags)
    most = max(_MOST_SINGLE * len(flags), 1)
    layers = [_single_pixels(flags, workers)]
    # The rest of each single pixel's source would ring too.
    for _ in range(_FLANK_LAYERS if len(layers[0]) <= most else 0):
        layers.append(_flag_flanks(maps, flags, sharp.stencils(nside, layers[-1])))
    single = np.sort(np.concatenate(layers))
    before = maps[:, single]
    stencils = _predictable(
        flags, sharp.stencils(nside, single if len(single) <= most else single[:0])
    )
    if len(stencils):
        _predict(maps, flags, stencils)
    if np.count_nonzero(flags) > len(stencils):
        is_hidden = flags > Flag.GAPS
        unknown = np.tile(is_hidden, (len(maps), 1)) if missing is None else missing | is_hidden
        unknown[:, stencils[:, _CENTRE]] = False
        # The mean of a few sources on a flat sky would bury the faint ones.
        gaps.inpaint(maps, unknown, workers, smooth=True, to_median=True, lowest=lowest)
    share = (flags[single] & Flag.SINGLE) / Flag.SINGLE
    is_partial = (share < 1) & (flags[single] & Flag.GAPS == 0)
    maps[:, single[is_partial]] += ((1 - share) * (before - maps[:, single]))[:, is_partial]
    maps[:, single] = np.maximum(maps[:, single], lowest)
    return single


def _single_pixels(flags: Array, workers: Workers) -> Array:
    def single_in(pixels: slice) -> Array:
        at = pixels.start + np.flatnonzero(flags[pixels] > Flag.AVERAGED | Flag.GAPS)
        return at[flags[at] & Flag.AVERAGED == 0]

    return np.concatenate(list(workers.map(single_in, slices(len(flags), 8 * grids.TASK_SIZE))))


def _predictable(flags: Array, stencils: Array) -> Array:
    """Those of some stencils (n, 49) that have nothing in them to be inpainted."""
    spoilt = (flags[stencils] & (Flag.GAPS | Flag.AVERAGED)).any(axis=1)
    while spoilt.any():  # a pixel that is inpainted spoils its neighbours in turn
        inpainted = stencils[spoilt, _CENTRE]
        stencils = stencils[~spoilt]
        spoilt = np.isin(stencils, inpainted).any(axis=1)
    return stencils


def _flag_flanks(maps: Array, flags: Array, stencils: Array) -> Array:
    """Make the lit neighbours of some single pixels as single as those are, and list them."""
    stencils = stencils[~(flags[stencils] & Flag.GAPS).any(axis=1)]
    beside = stencils[:, _DISTANCE == 1]
    is_lit = np.zeros(beside.shape, bool)
    for row in maps:
        sky, scatter = _level_and_scatter(row[stencils[:, _DISTANCE == 2]])
        height = np.abs(row[stencils[:, _DISTANCE <= 1]] - sky).max(axis=1, keepdims=True)
        is_lit |= np.abs(row[beside] - sky) > np.maximum(_FAINTEST_FLANK * height, 6 * scatter)
    is_lit &= flags[beside] == 0
    share = np.broadcast_to(flags[stencils[:, [_CENTRE]]], beside.shape)
    np.maximum.at(flags, beside[is_lit], share[is_lit])
    return np.unique(beside[is_lit])


def _predict(maps: Array, flags: Array, stencils: Array) -> None:
    """Solve H f = 0 at the single pixels, for their values."""
    from scipy.sparse.linalg import splu  # slow to load, and seldom needed

    single = stencils[:, _CENTRE]
    equation, tap = np.nonzero(flags[stencils])
    unknown = np.searchsorted(single, stencils[equation, tap])
    matrix = sparse.csc_matrix((_H[tap], (equation, unknown)), shape=(len(single), len(single)))
    solver = splu(matrix)
    for row in maps:
        around = row[stencils]
        before = around[:, _CENTRE].copy()
        is_known = flags[stencils] == 0
        predicted = solver.solve(-np.einsum("ij,j->i", around * is_known, _H))
        # Beside a source that is not hidden, a prediction can be wilder than the pixel itself.
        sky, scatter = _level_and_scatter(around)
        low, high = (sky + 6 * scatter * [-1, 1]).T
        row[single] = np.clip(predicted, np.minimum(before, low), np.maximum(before, high))


def _level_and_scatter(rows: Array) -> tuple[Array, Array]:
    """Columns of each row's median, and of its median distance from that. Sorting is quickest."""
    middle = np.s_[:, (rows.shape[1] - 1) // 2 : rows.shape[1] // 2 + 1]
    level = np.sort(rows)[middle].mean(axis=1, keepdims=True)
    return level, np.sort(np.abs(rows - level))[middle].mean(axis=1, keepdims=True)

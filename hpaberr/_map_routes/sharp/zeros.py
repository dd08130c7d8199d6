"""Find light that lies among zeros, as sparse counts and sources on an empty sky do.

No interpolation can keep such a map positive without moving its light, so it moves by area. The
test compares the zeros that touch light with the pixels that have light. They are many for sparse
counts and for small islands, and few along the edge of a wide sky.
"""

import functools

import healpy
import numpy as np

from ..._native import zeros
from ..._native.sharp import Flag
from ..._sphere import grids
from ..._threads import Workers
from ..._types import Array
from ..tiles import cut_faces, middles, tasks
from . import blocks

#: The share of such zeros past which a whole map moves by area. Counts have it at a mean of 1.7.
_SHARE_OF_MAP = 0.18
#: The same for 3 × 3 blocks, which an island has at a radius of 9 pixels. It is higher so that
#: even counts are never split into patches, at whose edges light would leak.
_SHARE_OF_PATCH = 0.22
#: If less of the light than this touches zeros, the sky fades smoothly into them.
_LEAST_LIGHT = 1e-4
#: The blocks that speak for a whole map.
_SAMPLED_BLOCKS = 768


def mark_sparse(values: Array, zero: float, flags: Array, hidden: Array, workers: Workers) -> bool:
    """Say whether a RING map is sparse as a whole. If not, flag its sparse squares of 3 × 3 blocks.

    zero is the value of its background, and hidden is the map of the blocks that have a flag.
    """
    nside, coarse = grids.nside_of(values), grids.nside_of(hidden)
    tiles = cut_faces(nside, coarse)
    count = functools.partial(zeros.count, nside, values, flags if flags.any() else None, zero)

    def sums_in(some: Array) -> Array:
        return np.concatenate(list(workers.map(count, tasks(np.ascontiguousarray(some)))))

    def mark(some: Array) -> None:
        face, x, y, width, height = some.T[..., None]
        i, j = np.indices(some[:, 3:].max(axis=0)).reshape(2, -1)
        flags[healpy.xyf2pix(nside, x + i % width, y + j % height, face)] |= Flag.AVERAGED

    step = len(tiles) // _SAMPLED_BLOCKS | 1
    whole = sums_in(tiles[::step]).sum(axis=0)
    if whole[0] > _SAMPLED_BLOCKS * (step > 1) and _is_sparse(whole, _SHARE_OF_MAP):
        return True
    block_of_tile = middles(coarse, cut_faces(coarse, coarse))
    sums = np.zeros((len(hidden) + 1, 4))  # the last is for a neighbour of −1
    sums[block_of_tile] = sums_in(tiles)
    near = np.flatnonzero(sums[:, 0])
    nine = sums[near] + sums[grids.neighbours(coarse, near)].sum(axis=1)
    hidden[near] = _is_sparse(nine.T, _SHARE_OF_PATCH)
    hidden[:] = blocks.with_neighbours(hidden) & (sums[:-1, 1] > 0)
    workers.run(mark, tasks(tiles[hidden[block_of_tile]]))
    return False


def _is_sparse(sums: Array, share: float) -> Array:
    beside_light, lit, light_beside_zeros, light = sums
    is_abrupt = light_beside_zeros > _LEAST_LIGHT * light
    return is_abrupt & (beside_light > share * (beside_light + lit))

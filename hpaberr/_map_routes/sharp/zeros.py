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


class Zeros:
    """The blocks of one RING map, whose background has the value `zero`."""

    def __init__(self, values: Array, zero: float, flags: Array | None, workers: Workers) -> None:
        self._nside = grids.nside_of(values)
        self._count = functools.partial(zeros.count, self._nside, values, flags, zero)
        self._workers = workers
        coarse = blocks.nside_of_blocks(self._nside)
        self._tiles = cut_faces(self._nside, coarse)
        self._block_of_tile = middles(coarse, cut_faces(coarse, coarse))

    def _sums(self, tiles: Array) -> Array:
        return np.concatenate(list(self._workers.map(self._count, tasks(tiles))))

    def fill_the_map(self) -> bool:
        """Whether the map as a whole is sparse."""
        step = len(self._tiles) // _SAMPLED_BLOCKS | 1
        sums = self._sums(np.ascontiguousarray(self._tiles[::step])).sum(axis=0)
        return bool(sums[0] > _SAMPLED_BLOCKS * (step > 1) and _is_sparse(sums, _SHARE_OF_MAP))

    def mark_patches(self, flags: Array, has_hidden: Array) -> None:
        """Flag every square of 3 × 3 blocks that is sparse."""
        sums = np.zeros((len(has_hidden) + 1, 4))  # the last is for a neighbour of −1
        sums[self._block_of_tile] = self._sums(self._tiles)
        near = np.flatnonzero(sums[:, 0])
        around = grids.neighbours(grids.nside_of(has_hidden), near)
        is_middle = np.zeros_like(has_hidden)
        is_middle[near] = _is_sparse((sums[near] + sums[around].sum(axis=1)).T, _SHARE_OF_PATCH)
        sparse = blocks.with_neighbours(is_middle) & (sums[:-1, 1] > 0)
        has_hidden |= sparse
        for pixels in self._workers.map(
            self._pixels, tasks(self._tiles[sparse[self._block_of_tile]])
        ):
            flags[pixels] |= Flag.AVERAGED

    def _pixels(self, tiles: Array) -> Array:
        face, x, y, width, height = tiles.T[..., None]
        i, j = np.indices(tiles[:, 3:].max(axis=0)).reshape(2, -1)
        return healpy.xyf2pix(self._nside, x + i % width, y + j % height, face)


def _is_sparse(sums: Array, share: float) -> Array:
    beside_light, lit, light_beside_zeros, light = sums
    is_abrupt = light_beside_zeros > _LEAST_LIGHT * light
    return is_abrupt & (beside_light > share * (beside_light + lit))

"""Find what a field does not resolve. The tests for each pixel are in sharp.pyx."""

import healpy
import numpy as np

from ..._native import sharp
from ..._native.original import Original
from ..._sphere import grids
from ..._threads import Workers
from ..._types import Array
from ..area import gap_flags
from ..tiles import tasks, tiles_holding, tiles_of
from . import blocks
from .values import Values
from .zeros import mark_sparse

#: So few negative pixels in a positive sky are strays, and do not make it a signed one.
_MOST_STRAYS = 10


class Findings:
    """What has been found in one field, which is contiguous RING maps of a scalar or Q and U."""

    def __init__(self, nside: int, missing: Array | None) -> None:
        self._nside = nside
        self._missing = missing
        #: The bits of flags.pxd for each RING pixel.
        self.flags = gap_flags(missing, 12 * nside**2)
        #: For each tile, whether the route will see a pixel that stands out, or a flat region.
        self.tiles = np.zeros(len(tiles_of(nside)), bool)
        #: For each block, whether it holds a source that can ring, and whether one is hidden.
        self.may_ring = blocks.no_blocks(nside)
        self.has_hidden = blocks.no_blocks(nside)

    def search(self, maps: Array, values: Values, workers: Workers) -> bool:
        """Search the whole field, and say whether all of it is to move by area."""
        if values.is_uniform:  # it is smooth, though every pixel is flat
            return False
        zero = values.background()
        if zero is not None and mark_sparse(maps[0], zero, self.flags, self.has_hidden, workers):
            return True
        if values.is_scalar and values.low < 0 <= values.usual_lowest:
            self._mark_strays(maps[0])
        self._search_tiles(maps, values.scale, np.ones_like(self.tiles), workers)
        return bool(self.has_hidden.any() and self.flags.all())

    def search_again(self, maps: Array, scale: float, workers: Workers) -> None:
        """See what still stands out, now that some pixels are hidden."""
        changed = self.tiles & tiles_holding(self._nside, blocks.with_neighbours(self.has_hidden))
        left = Findings(self._nside, self._missing)
        left._search_tiles(maps, scale, changed, workers)
        self.tiles[changed] = left.tiles[changed]
        self.may_ring = left.may_ring | (self.may_ring & ~self.has_hidden)

    def _mark_strays(self, values: Array) -> None:
        negative = np.flatnonzero((values < 0) & (self.flags == 0))
        if len(negative) <= _MOST_STRAYS:
            self.flags[negative] = sharp.Flag.SINGLE
            places = healpy.pix2ang(self._nside, negative)
            self.has_hidden[healpy.ang2pix(grids.nside_of(self.has_hidden), *places)] = True

    def _search_tiles(self, maps: Array, scale: float, chosen: Array, workers: Workers) -> None:
        field = Original(self._nside, maps, self.flags)
        has_gaps = self._missing is not None
        finder = sharp.Search(field, has_gaps, scale, self.may_ring, self.has_hidden)
        if chosen.any():
            results = workers.map(finder.search, tasks(tiles_of(self._nside)[chosen]))
            self.tiles[chosen] = np.concatenate(list(results))

"""Find the sharp pixels of a field. The tests for each pixel are in sharp.pyx."""

import functools
import math
import sys
from typing import NamedTuple

import numpy as np

from ..._native import resample, sharp
from ..._sphere.grids import BLOCK
from ..._threads import Workers, spans
from ..._types import Array
from .hide import stencils_of_lone

_TILES_PER_TASK = 32
#: No route overshoots by ten times a map's range, so a map this even cannot go negative.
_EVEN = 1.1
#: A positive map has contrast if its brightest hundredth is this many times its median. A positive
#: Gaussian sky stays under 2.
_CONTRAST = 5
#: In such a map, a narrow bump of this share of the median rings over the faint sky.
_GLARE = 0.25


class Sharpness(NamedTuple):
    """What the search found in one field."""

    #: The bits of flags.pxd for each RING pixel, or None if no pixel is sharp.
    flags: Array | None = None
    #: The 7 × 7 pixels around each lone pixel.
    stencils: Array = np.empty(0)
    #: Whether it is a scalar with no negative value, which a band-limited route might give one.
    keep_positive: bool = False


def search(maps: Array, missing: Array | None, workers: Workers) -> Sharpness:
    """Search contiguous RING maps: one scalar, or Q and U."""
    low, high = _ranges(maps, missing, workers)
    if not (low < high).any():  # a uniform sky is smooth, though every pixel is flat
        return Sharpness()
    keep_positive = len(maps) == 1 and bool(0 <= _EVEN * low[0] < high[0])

    nside = math.isqrt(maps.shape[1] // 12)
    flags = np.zeros(maps.shape[1], np.uint8)
    finder = sharp.Search(
        nside=nside,
        maps=maps,
        missing=None if missing is None else missing.view(np.uint8),
        flags=flags,
        scale=max(high.max(), -low.min(), sys.float_info.min),
        non_negative=keep_positive,
        glare=_glare(maps[0], missing) if keep_positive else math.inf,
    )
    if not sum(workers.map("finding sharp pixels", finder.mark_cores, _tiles(nside))):
        return Sharpness(keep_positive=keep_positive)
    stencils = stencils_of_lone(flags, missing, workers)
    workers.run("finding sharp pixels", finder.add_margins, _tiles(nside))
    return Sharpness(flags, stencils, keep_positive)


def _glare(values: Array, missing: Array | None) -> float:
    """The |r| that stands out anywhere in a positive map, from a sample of its pixels."""
    sample = slice(None, None, 2 * (len(values) // 20000) + 1)
    positive = values[sample] > 0
    if missing is not None:
        positive &= ~missing[0, sample]
    if not positive.any():
        return math.inf
    median, bright = np.quantile(values[sample][positive], [0.5, 0.99])
    return _GLARE * float(median) if bright > _CONTRAST * median else math.inf


def _ranges(maps: Array, missing: Array | None, workers: Workers) -> tuple[Array, Array]:
    """The least and the greatest known value of each row."""

    def extremes(task: tuple[int, slice]) -> tuple[float, float]:
        known = maps[task] if missing is None else maps[task][~missing[task]]
        return resample.summary(known)[:2] if known.size else (math.inf, -math.inf)

    blocks = [slice(*span) for span in spans(maps.shape[1], 16 * BLOCK)]
    tasks = [(row, block) for row in range(len(maps)) for block in blocks]
    found = np.reshape(
        list(workers.map("finding sharp pixels", extremes, tasks)), (len(maps), -1, 2)
    )
    return found[..., 0].min(axis=1), found[..., 1].max(axis=1)


@functools.lru_cache(maxsize=8)
def _tiles(nside: int) -> list[Array]:
    """Each face cut into tiles of nearly one size, as tasks of rows (face, x, y, width, height)."""
    count = math.ceil(nside / sharp.TILE)
    edges = np.arange(count + 1) * nside // count
    sizes = np.diff(edges)
    face, i, j = np.indices((12, count, count)).reshape(3, -1)
    tiles = np.column_stack([face, edges[i], edges[j], sizes[i], sizes[j]]).astype(np.int64)
    return [tiles[first:stop] for first, stop in spans(len(tiles), _TILES_PER_TASK)]

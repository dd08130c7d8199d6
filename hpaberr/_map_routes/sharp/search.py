"""Find what a field does not resolve. The tests for each pixel are in sharp.pyx."""

import math
import sys
from typing import NamedTuple

import numpy as np

from ..._inputs import fill_values
from ..._native import resample, sharp
from ..._native.sharp import Found
from ..._sphere import grids
from ..._threads import Workers, spans
from ..._types import Array
from .tiles import tasks, tiles_of

#: The ring route spreads its errors evenly, so they bury what is this much fainter than the peak.
_FAINT = 1e-4


class Findings(NamedTuple):
    """What the search found in one field."""

    #: The bits of flags.pxd for each RING pixel, and the tiles in which anything was found.
    flags: Array
    tiles: Array
    #: The largest size of any value.
    scale: float = 1.0
    #: Whether the map that the route sees has a pixel that stands out, or a flat region.
    stands_out: bool = False
    hides_any: bool = False
    hides_all: bool = False
    #: Whether it is a scalar with no negative value, and whether some of that is very faint.
    is_positive: bool = False
    has_faint_parts: bool = False


NOTHING = Findings(np.empty(0, np.uint8), np.empty((0, 5), np.int64))


def search(maps: Array, missing: Array | None, workers: Workers) -> Findings:
    """Search contiguous RING maps: one scalar, or Q and U."""
    low, high = _ranges(maps, missing, workers)
    if not (low < high).any():  # a uniform sky is smooth, though every pixel is flat
        return NOTHING
    flags = np.zeros(maps.shape[1], np.uint8)
    for row, gaps in enumerate(() if missing is None else missing):
        flags |= gaps.view(np.uint8) << row

    scale = max(high.max(), -low.min(), sys.float_info.min)
    tiles = tiles_of(grids.nside_of(maps))
    found = _search(maps, flags, missing is not None, scale, tiles, workers)
    hides_any = bool((found & Found.TO_HIDE).any())
    is_positive = len(maps) == 1 and bool(low[0] >= 0)
    some = fill_values.sample(maps[0]) if is_positive else np.empty(0)
    return Findings(
        flags=flags,
        tiles=tiles[found != 0],
        scale=scale,
        stands_out=bool(found.any()),
        hides_any=hides_any,
        hides_all=hides_any and bool(flags.all()),
        is_positive=is_positive,
        has_faint_parts=bool(((some > 0) & (some < _FAINT * scale)).any()),
    )


def search_again(maps: Array, findings: Findings, workers: Workers) -> Findings:
    """See whether anything still stands out, now that some pixels are hidden."""
    gaps = findings.flags & sharp.Flag.GAPS
    found = _search(maps, gaps, bool(gaps.any()), findings.scale, findings.tiles, workers)
    return findings._replace(stands_out=bool(found.any()))


def _search(
    maps: Array, flags: Array, has_gaps: bool, scale: float, tiles: Array, workers: Workers
) -> Array:
    """Flag the pixels of some tiles, and return the bits of `Found` for each tile."""
    finder = sharp.Search(
        nside=grids.nside_of(maps), maps=maps, flags=flags, has_gaps=has_gaps, scale=scale
    )
    return np.concatenate(list(workers.map(finder.search, tasks(tiles))))


def _ranges(maps: Array, missing: Array | None, workers: Workers) -> tuple[Array, Array]:
    """The least and the greatest known value of each row."""

    def extremes(task: tuple[int, slice]) -> tuple[float, float]:
        known = maps[task] if missing is None else maps[task][~missing[task]]
        return resample.summary(known)[:2] if known.size else (math.inf, -math.inf)

    blocks = [slice(*span) for span in spans(maps.shape[1], 16 * grids.BLOCK)]
    tasks = [(row, block) for row in range(len(maps)) for block in blocks]
    found = np.reshape(list(workers.map(extremes, tasks)), (len(maps), -1, 2))
    return found[..., 0].min(axis=1), found[..., 1].max(axis=1)

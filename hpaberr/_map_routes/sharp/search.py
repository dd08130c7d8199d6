"""Find what a field does not resolve. The tests for each pixel are in sharp.pyx."""

import math
import sys
from typing import NamedTuple

import numpy as np

from ..._inputs import fill_values
from ..._native import resample, sharp
from ..._sphere import grids
from ..._threads import Workers, spans
from ..._types import Array
from . import blocks
from .tiles import tasks, tiles_holding, tiles_of

#: The ring route spreads its errors evenly, so they bury what is this much fainter than the peak.
_FAINT = 1e-4


class Values(NamedTuple):
    """The range of a field's known values."""

    #: The largest size of any value, and the lowest value other than zero.
    scale: float = 1.0
    lowest_nonzero: float = 0.0
    #: Whether it is a scalar with no negative value, and whether some of that is very faint.
    is_positive: bool = False
    has_faint_parts: bool = False
    is_uniform: bool = False


class Findings(NamedTuple):
    """What the search found in one field."""

    values: Values
    #: The bits of flags.pxd for each RING pixel.
    flags: Array
    #: For each tile, whether anything was found in it.
    tiles: Array
    #: For each block, whether it holds a source that can ring, and whether one is to be hidden.
    may_ring: Array
    has_hidden: Array
    #: Whether the map that the route sees has a pixel that stands out, or a flat region.
    stands_out: bool = False
    hides_any: bool = False
    hides_all: bool = False


def search(maps: Array, missing: Array | None, workers: Workers) -> Findings:
    """Search contiguous RING maps, which are one scalar or Q and U."""
    nothing = _nothing_found(_values(maps, missing, workers), maps, missing)
    # A uniform sky is smooth, though every pixel is flat.
    chosen = np.full(len(nothing.tiles), not nothing.values.is_uniform)
    return _search_tiles(maps, missing, chosen, nothing, workers)


def search_root(
    root: Array, missing: Array | None, values: Values, findings: Findings, workers: Workers
) -> Findings:
    """Search the square root of a map. values are those of the root.

    What was to be hidden in the map stays so, since it had no say in the choice of the root. Away
    from such pixels the root rings so little that the check's own sample is enough.
    """
    sharpest = _tiles_near_hidden(findings)
    hidden = findings._replace(values=values, may_ring=np.zeros_like(findings.may_ring))
    return _search_tiles(root, missing, sharpest, hidden, workers)


def search_again(
    maps: Array, missing: Array | None, findings: Findings, workers: Workers
) -> Findings:
    """See what still stands out, now that some pixels are hidden."""
    changed = _tiles_near_hidden(findings)
    nothing = _nothing_found(findings.values, maps, missing)
    left = _search_tiles(maps, missing, findings.tiles & changed, nothing, workers)
    return findings._replace(
        stands_out=left.stands_out or bool((findings.tiles & ~changed).any()),
        may_ring=left.may_ring | (findings.may_ring & ~findings.has_hidden),
    )


def _tiles_near_hidden(findings: Findings) -> Array:
    nside = grids.nside_of(findings.flags)
    return tiles_holding(nside, blocks.with_neighbours(findings.has_hidden))


def _nothing_found(values: Values, maps: Array, missing: Array | None) -> Findings:
    nside = grids.nside_of(maps)
    return Findings(
        values=values,
        flags=np.zeros(maps.shape[1], np.uint8) if missing is None else _gap_bits(missing),
        tiles=np.zeros(len(tiles_of(nside)), bool),
        may_ring=blocks.no_blocks(nside),
        has_hidden=blocks.no_blocks(nside),
    )


def _search_tiles(
    maps: Array, missing: Array | None, chosen: Array, findings: Findings, workers: Workers
) -> Findings:
    """Add what the chosen tiles hold to some findings, whose arrays are changed in place."""
    nside = grids.nside_of(maps)
    finder = sharp.Search(
        nside=nside,
        maps=maps,
        flags=findings.flags,
        has_gaps=missing is not None,
        scale=findings.values.scale,
        nside_blocks=blocks.nside_of_blocks(nside),
        may_ring=findings.may_ring,
        has_hidden=findings.has_hidden,
    )
    if chosen.any():
        results = workers.map(finder.search, tasks(tiles_of(nside)[chosen]))
        findings.tiles[chosen] = np.concatenate(list(results))
    hides_any = bool(findings.has_hidden.any())
    return findings._replace(
        stands_out=bool(findings.tiles.any()),
        hides_any=hides_any,
        hides_all=hides_any and bool(findings.flags.all()),
    )


def _gap_bits(missing: Array) -> Array:
    """Flags with bit 0 set where the first row is missing, and bit 1 where the second is."""
    flags = missing[0].astype(np.uint8)
    if len(missing) == 2:
        flags += 2 * missing[1].view(np.uint8)
    return flags


def _values(maps: Array, missing: Array | None, workers: Workers) -> Values:
    low, high = ranges(maps, missing, workers)
    if not (low < high).any():
        return Values(is_uniform=True)
    scale = max(high.max(), -low.min(), sys.float_info.min)
    if len(maps) > 1 or low[0] < 0:
        return Values(scale, float(low[0]))
    lowest = low[0]
    if lowest == 0:
        is_dark = maps == 0 if missing is None else (maps == 0) | missing
        lowest = ranges(maps, is_dark, workers)[0][0]
    sample = fill_values.sample(maps[0])
    has_faint_parts = bool(((sample > 0) & (sample < _FAINT * scale)).any())
    return Values(scale, float(lowest), is_positive=True, has_faint_parts=has_faint_parts)


def ranges(maps: Array, missing: Array | None, workers: Workers) -> tuple[Array, Array]:
    """The least and the greatest known value of each row."""

    def extremes(task: tuple[int, slice]) -> tuple[float, float]:
        known = maps[task] if missing is None else maps[task][~missing[task]]
        return resample.summary(known)[:2] if known.size else (math.inf, -math.inf)

    pieces = [slice(*span) for span in spans(maps.shape[1], 16 * grids.BLOCK)]
    parts = [(row, piece) for row in range(len(maps)) for piece in pieces]
    found = np.reshape(list(workers.map(extremes, parts)), (len(maps), -1, 2))
    return found[..., 0].min(axis=1), found[..., 1].max(axis=1)
